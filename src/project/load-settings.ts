import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { messageOf, UsageError } from '../errors.ts';
import { SETTINGS_FILES } from '../lake/input/listing.ts';
import { type Origin, parseSettings } from './parse-settings.ts';
import type { Settings, SettingsInput } from './settings.ts';

/** A settings file's content, not yet checked. */
export interface SettingsFile {
  readonly settings: SettingsInput;
  readonly origin: Origin;
}

/** The line of the deepest key of a path that the text has. JSON is YAML too. */
function lineOf(text: string, path: readonly PropertyKey[]): number | undefined {
  const lineCounter = new LineCounter();
  let node: unknown = parseDocument(text, { lineCounter }).contents;
  let offset: number | undefined;
  for (const step of path) {
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step)
      : undefined;
    const item: unknown = isSeq(node) ? node.items[Number(step)] : pair?.key;
    if (!isNode(item)) break;
    offset = item.range?.[0];
    node = pair ? pair.value : item;
  }
  return offset === undefined ? undefined : lineCounter.linePos(offset).line;
}

function parseYaml(text: string): unknown {
  const document = parseDocument(text, { merge: true });
  if (document.errors[0]) throw new Error(document.errors[0].message.split('\n')[0]?.replace(/:$/, ''));
  visit(document, {
    Scalar(_, node) {
      // An id such as 007 is text, although YAML takes it for 7.
      if (typeof node.value === 'number' && /^0\d+$/.test(node.source ?? '')) node.value = node.source;
    },
  });
  return document.toJS() ?? {};
}

/** What `file` holds, or else the working folder's settings file, if it has one. */
export function findSettings(file?: string): SettingsFile | undefined {
  const [name, other] = file === undefined ? SETTINGS_FILES.filter((each) => existsSync(each)) : [file];
  if (name === undefined) return undefined;
  if (other)
    throw new UsageError(`This folder has both ${name} and ${other}. Remove one, or name one with --config.`);
  try {
    // TextDecoder drops the byte-order mark that Windows editors write.
    const text = new TextDecoder().decode(readFileSync(name));
    const settings = (/\.ya?ml$/i.test(name) ? parseYaml(text) : JSON.parse(text)) as SettingsInput;
    return {
      settings,
      origin: { name, folder: resolve(dirname(name)), lineOf: (path) => lineOf(text, path) },
    };
  } catch (error) {
    throw new UsageError(`${name}: the settings cannot be read (${messageOf(error)}).`, { cause: error });
  }
}

/** The checked settings of `file` or of the working folder, or else the defaults. */
export function loadSettings(file?: string): Settings {
  const found = findSettings(file);
  return parseSettings(found?.settings ?? {}, found?.origin);
}
