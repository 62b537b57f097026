import type { Session } from '../../engine/session.ts';
import { exactFile } from '../../engine/sql.ts';
import { LIMITS } from '../../intake/limits.ts';
import type { Path } from '../../intake/paths.ts';
import { ROW_BYTES } from '../../intake/text/bytes.ts';
import type { Field } from './layout.ts';

/** What all the rows of a JSON file have at one path. */
export interface Shape {
  readonly path: readonly string[];
  /** What its values are, other than null. */
  readonly kinds: readonly ('object' | 'array' | 'string' | 'number' | 'boolean')[];
  /** How many rows have the key, and how many have an object there. */
  readonly rows: number;
  readonly objects: number;
  /** In the order in which the file first has them. */
  readonly children: Map<string, Shape>;
}

/** Objects deeper than this stay JSON. A change log's envelope takes up to three of the levels. */
const [MOST_LEVELS, LEVELS_SURVEYED] = [4, 7];
/** Fewer levels are flattened where they would give more columns than a person can look through. */
const MOST_COLUMNS = 300;
/** An object is a map if it has more keys than this, and the average row has less than this share of them. */
const [MAP_KEYS, MAP_SHARE] = [12, 0.25];
const LIKE_A_VALUE = /^[-\d]|^[\da-f-]{16,}$|\S@\S|:\/\//;

/** Surveys every row of a file that has an object on each line. */
export async function shapeOf(session: Session, path: string): Promise<Shape> {
  const found = await session.rows<Omit<Shape, 'children'>>(`
    with recursive nodes as (
      select row_number() over () as line, 0 as place, []::varchar[] as path, json as value
      from read_json_objects(${exactFile(path)}, format = 'newline_delimited', ignore_errors = true,
        compression = 'uncompressed', hive_partitioning = false, maximum_object_size = ${ROW_BYTES})
      union all
      select line, place, list_append(path, key), child from (
        select line, path, json_keys(value) as keys, unnest(keys) as key, unnest(range(len(keys))) as place,
          unnest(json_extract(value, '$.*')) as child
        from nodes where prefix(ltrim(value), '{') and len(path) < ${LEVELS_SURVEYED}
      )
    ),
    kinds as (
      select *, case left(ltrim(coalesce(value, 'null')), 1)
        when '{' then 'object' when '[' then 'array' when '"' then 'string'
        when 't' then 'boolean' when 'f' then 'boolean' when 'n' then null else 'number'
      end as kind from nodes
    )
    select path, list_distinct(list(distinct kind)) as kinds, count(*)::double as "rows",
      (count(*) filter (kind = 'object'))::double as objects
    from kinds group by path order by len(path), min(line), arg_min(place, line)
    limit ${LIMITS.columns * LIMITS.rowsAboveHeader}`);
  const root: Shape = { path: [], kinds: [], rows: 0, objects: 0, ...found[0], children: new Map() };
  for (const node of found.slice(1))
    shapeAt(root, node.path.slice(0, -1))?.children.set(node.path.at(-1) ?? '', {
      ...node,
      children: new Map(),
    });
  return root;
}

/** What the rows have at a path below a shape. */
export function shapeAt(shape: Shape, path: Path): Shape | undefined {
  return path.reduce<Shape | undefined>((parent, key) => parent?.children.get(String(key)), shape);
}

/** Whether an object's keys are values, so that the next file will have others. */
export function isMap({ children, objects }: Shape): boolean {
  const members = [...children.values()].reduce((sum, { rows }) => sum + rows, 0);
  const values = [...children.keys()].filter((key) => LIKE_A_VALUE.test(key));
  return (
    values.length * 2 > children.size ||
    (children.size > MAP_KEYS && members < objects * children.size * MAP_SHARE)
  );
}

function fieldsOf(shape: Shape, levels: number): Field[] {
  const { path, kinds, children } = shape;
  const kind = kinds.length === 1 ? kinds[0] : undefined;
  if (kind === 'object' && levels > 1 && children.size > 0 && !isMap(shape))
    return [...children.values()].flatMap((child) => fieldsOf(child, levels - 1));
  if (kinds.includes('object') || kinds.includes('array')) return [{ path, type: 'JSON' }];
  return [{ path, storedAs: kind === 'number' || kind === 'string' ? kind : undefined }];
}

/** A column for each plain value in a row. Arrays, maps, and what is an object in only some rows stay JSON. */
export function flattened(row: Shape, levels = MOST_LEVELS): Field[] {
  const fields = [...row.children.values()].flatMap((child) => fieldsOf(child, levels));
  return fields.length > MOST_COLUMNS && levels > 1 ? flattened(row, levels - 1) : fields;
}
