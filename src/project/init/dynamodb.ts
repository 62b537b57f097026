import type { Path } from '../../intake/paths.ts';
import { isMap, type Shape } from './json-shape.ts';
import type { ChangeLog, Field } from './layout.ts';

const PLAIN_TAGS = ['S', 'N', 'B', 'BOOL'];
const TAGS = [...PLAIN_TAGS, 'NULL', 'M', 'L', 'SS', 'NS', 'BS'];

const tagsOf = ({ children }: Shape): string[] => [...children.keys()];

/** The columns for the attributes that some images of an item have. Each value is in an object that names its type. */
function fieldsOf(images: readonly Shape[], parent: Path): Field[] {
  return [...new Set(images.flatMap(tagsOf))].flatMap((name): Field | Field[] => {
    const path = [...parent, name];
    const values = images.flatMap(({ children }) => children.get(name) ?? []);
    const tags = [...new Set(values.flatMap(tagsOf))].filter((tag) => tag !== 'NULL');
    const maps = values.flatMap(({ children }) => children.get('M') ?? []);
    const tag = tags.length === 1 ? tags[0] : undefined;
    // The survey ends a few levels down, and then shows no keys.
    const isRecord = maps.some(({ children }) => children.size > 0) && !maps.some(isMap);
    if (tag === 'M' && isRecord) return fieldsOf(maps, path);
    if (
      values.some(({ children }) => children.size === 0) ||
      !tags.every((each) => PLAIN_TAGS.includes(each))
    )
      return { path, type: 'JSON' };
    if (tag === 'N') return { path, storedAs: 'number' };
    if (tag === 'S' || tags.length === 0) return { path, storedAs: 'string' };
    return { path, type: tag === 'BOOL' ? 'BOOLEAN' : 'VARCHAR' };
  });
}

/** The table's own columns, if a file's rows are those of a full or an incremental export. */
export function dynamodbLog({ children }: Shape): ChangeLog | undefined {
  const keys = children.has('Metadata') ? children.get('Keys') : undefined;
  const item = children.size === 1 ? children.get('Item') : undefined;
  const attributes = [...((keys ?? item)?.children.values() ?? [])];
  const isTyped = (value: Shape): boolean =>
    value.children.size > 0 && tagsOf(value).every((tag) => TAGS.includes(tag));
  if (attributes.length === 0 || !attributes.every(isTyped)) return undefined;
  const images = [keys, item, children.get('NewImage')].flatMap((image) => image ?? []);
  return { cdc: 'dynamodb', fields: fieldsOf(images, []), key: keys && tagsOf(keys) };
}
