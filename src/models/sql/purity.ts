import type { Session } from '../../engine/session.ts';
import { folded } from './catalog.ts';
import { callsWith } from './functions.ts';
import { refusalAt } from './places.ts';
import { isExpression, nodesIn } from './tree.ts';

const WHY = 'and a result must depend on the input alone';

/** Refuses parameters, samples and unstable functions. */
export async function refuseImpure(session: Session, tree: object): Promise<void> {
  for (const node of nodesIn(tree)) {
    if ('sample' in node && node.sample)
      throw refusalAt(node, `A sample can differ from run to run, ${WHY}.`);
    if (isExpression(node) && node.class === 'PARAMETER')
      throw refusalAt(node, 'The SQL has a parameter, and nothing gives it a value. Write the value itself.');
  }
  const [call] = await callsWith(session, 'unstable', tree);
  if (!call) return;
  const advice = folded(call.function_name) === 'age' ? ' Give it both dates.' : '';
  throw refusalAt(call, `${call.function_name}() can differ from run to run, ${WHY}.${advice}`);
}

/** Refuses any of these keywords, unless it is known to name a column. */
export function refuseKeywords(tree: object, keywords: Iterable<string>, columns: readonly string[]): void {
  const refused = [...keywords].filter((keyword) => !columns.some((name) => folded(name) === keyword));
  for (const node of nodesIn(tree).filter(isExpression)) {
    // `localtime.hour()` calls a function on the keyword.
    const name =
      node.class === 'COLUMN_REF' ? node.column_names[0] : node.class === 'FUNCTION' && node.schema;
    if (name && refused.includes(folded(name))) {
      throw refusalAt(
        node,
        `${folded(name)} comes from the clock or the session, ${WHY}. If a column has this name, put its table's name before it.`,
      );
    }
  }
}
