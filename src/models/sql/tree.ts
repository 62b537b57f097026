// The parts of `json_serialize_sql`'s tree that the analysis reads, under DuckDB's own names.

interface Aliased {
  readonly alias: string;
}

export interface Call extends Aliased {
  readonly class: 'FUNCTION';
  readonly function_name: string;
  /** In `name.lower()`, the parser takes `name` for a schema. */
  readonly schema: string;
  readonly children: readonly Expression[];
  readonly filter: Expression | null;
  readonly order_bys: { readonly orders: readonly object[] };
}

interface Window extends Aliased {
  readonly class: 'WINDOW';
  readonly function_name: string;
  readonly partitions: readonly Expression[];
  readonly orders: readonly object[];
  readonly arg_orders?: readonly object[];
  /** The kinds of the frame's bounds. */
  readonly start: string;
  readonly end: string;
}

interface Cast extends Aliased {
  readonly class: 'CAST';
  readonly child: Expression;
  readonly cast_type: { readonly id: string; readonly type_info: { width?: number; scale?: number } | null };
  readonly try_cast: boolean;
}

export interface Star extends Aliased {
  readonly class: 'STAR';
  readonly relation_name: string;
  readonly columns: boolean;
  /** The pattern or lambda of `columns()`. */
  readonly expr?: Expression | null;
  readonly exclude_list: readonly string[];
  readonly qualified_exclude_list: readonly QualifiedName[];
  readonly replace_list: readonly { readonly key: string; readonly value: Expression }[];
  readonly rename_list: readonly { readonly key: QualifiedName; readonly value: string }[];
}

export interface QualifiedName {
  readonly table: string;
  readonly column: string;
}

export interface Subquery extends Aliased {
  readonly class: 'SUBQUERY';
  readonly subquery_type: string;
  readonly comparison_type: string;
  readonly subquery: { readonly node: Query };
  readonly child: Expression | null;
}

export type Expression =
  | Call
  | Window
  | Cast
  | Star
  | Subquery
  | (Aliased &
      (
        | { readonly class: 'COLUMN_REF'; readonly column_names: readonly string[] }
        | { readonly class: 'CONSTANT'; readonly value: { type: { id: string }; value?: unknown } }
        | { readonly class: 'COMPARISON'; type: string; left: Expression; right: Expression }
        | { readonly class: 'CONJUNCTION' | 'OPERATOR'; type: string; children: readonly Expression[] }
        | { readonly class: 'CASE'; readonly case_checks: readonly { when_expr: Expression }[] }
        | { readonly class: 'LAMBDA'; readonly lhs: Expression }
        | { readonly class: 'BETWEEN' | 'COLLATE' | 'PARAMETER' | 'POSITIONAL_REFERENCE' | 'TYPE' }
      ));

interface Renamed extends Aliased {
  readonly column_name_alias?: readonly string[];
}

export interface NamedTable extends Renamed {
  readonly type: 'BASE_TABLE';
  readonly catalog_name: string;
  readonly schema_name: string;
  readonly table_name: string;
}

export interface Join extends Renamed {
  readonly type: 'JOIN';
  readonly left: Table;
  readonly right: Table;
  readonly condition: Expression | null;
  readonly join_type: string;
  readonly ref_type: string;
  readonly using_columns: readonly string[];
}

export interface Pivot extends Renamed {
  readonly type: 'PIVOT';
  readonly source: Table;
  readonly aggregates: readonly Expression[];
  readonly pivots: readonly unknown[];
  readonly unpivot_names: readonly string[];
}

export type Table =
  | NamedTable
  | Join
  | Pivot
  | (Renamed &
      (
        | { readonly type: 'SUBQUERY'; readonly subquery: { readonly node: Query } }
        | { readonly type: 'TABLE_FUNCTION'; readonly function: Call; readonly with_ordinality: string }
        | { readonly type: 'EXPRESSION_LIST'; readonly values: readonly (readonly Expression[])[] }
        | { readonly type: 'EMPTY' | 'SHOW_REF' }
      ));

export interface Cte {
  readonly key: string;
  readonly value: { readonly aliases: readonly string[]; readonly query: { readonly node: Query } };
}

interface QueryParts {
  readonly cte_map: { readonly map: readonly Cte[] };
  readonly modifiers: readonly {
    type: string;
    distinct_on_targets?: readonly Expression[];
    limit?: Expression | null;
  }[];
}

export interface Select extends QueryParts {
  readonly type: 'SELECT_NODE';
  readonly select_list: readonly Expression[];
  readonly from_table: Table;
  readonly where_clause: Expression | null;
  readonly group_expressions: readonly Expression[];
  readonly group_sets: readonly (readonly number[])[];
  readonly aggregate_handling: string;
  readonly having: Expression | null;
  readonly qualify: Expression | null;
}

export interface SetOperation extends QueryParts {
  readonly type: 'SET_OPERATION_NODE';
  readonly setop_type: string;
  readonly setop_all: boolean;
  readonly left: Query;
  readonly right: Query;
}

export interface Recursion extends QueryParts {
  readonly type: 'RECURSIVE_CTE_NODE';
  readonly cte_name: string;
  readonly union_all: boolean;
  readonly key_targets: readonly Expression[];
  readonly left: Query;
  readonly right: Query;
}

export type Query = Select | SetOperation | Recursion;

export const isExpression = (node: object): node is Expression => 'class' in node;

export const isQuery = (node: object): node is Query => 'cte_map' in node;

export const isTable = (node: object): node is Table => 'sample' in node && !isQuery(node);

/** The objects and arrays directly below a node. */
export function childrenOf(node: object): object[] {
  return Object.values(node).filter((value): value is object => typeof value === 'object' && value !== null);
}

/** A node and everything below it, whatever its kind, without what `skip` picks. */
export function nodesIn(root: object, skip: (node: object) => boolean = () => false): object[] {
  const nodes = [root];
  for (const node of nodes) for (const child of childrenOf(node)) if (!skip(child)) nodes.push(child);
  return nodes;
}

/** The expressions in a node that belong to its own query, and not to a subquery. */
export function ownExpressions(root: object): Expression[] {
  return nodesIn(root, isQuery).filter(isExpression);
}

/** The texts that these nodes hold: names of every kind, and constants. */
export function textsOf(nodes: readonly object[]): string[] {
  return nodes.flatMap((node) =>
    Object.entries(node).flatMap(([key, value]) =>
      typeof value === 'string' && !['class', 'type', 'id'].includes(key) ? [value] : [],
    ),
  );
}
