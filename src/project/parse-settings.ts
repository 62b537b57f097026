import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { closest } from 'fastest-levenshtein';
import { z } from 'zod';
import { codeOf, messageOf, UsageError } from '../errors.ts';
import type { Problem } from '../models/problems.ts';
import { lineAt } from '../models/sql/places.ts';
import { type Settings, settingsSchema } from './settings.ts';

/** Where settings come from. */
export interface Origin {
  /** Names them in errors. */
  readonly name: string;
  /** What `sqlFile` is relative to. By default, the working folder. */
  readonly folder?: string;
  lineOf?(path: readonly PropertyKey[]): number | undefined;
}

/** Settings that may have mistakes. */
export interface Parsed {
  /** With mistakes, these are just the sources and models that have none. */
  readonly settings: Settings;
  readonly problems: readonly Problem[];
  /** The file of each model that has one. */
  readonly files: ReadonlyMap<string, SqlFile>;
}

/** A model's `sqlFile`. */
export interface SqlFile {
  /** As a message gives it. */
  readonly name: string;
  /** The blank lines at its start, which are no part of the query. */
  readonly linesBefore: number;
}

type JsonSchema = z.core.JSONSchema._JSONSchema;

/** The keys that the schema knows at a path, and each of their own schemas. */
function keysAt(
  schema: JsonSchema | JsonSchema[] | undefined,
  path: readonly PropertyKey[],
): [string, JsonSchema][] {
  if (typeof schema !== 'object' || Array.isArray(schema)) return [];
  if (schema.anyOf) return schema.anyOf.flatMap((option) => keysAt(option, path));
  const [step, ...rest] = path;
  if (step === undefined) return Object.entries(schema.properties ?? {});
  return keysAt(
    typeof step === 'number'
      ? schema.items
      : (schema.properties?.[String(step)] ?? schema.additionalProperties),
    rest,
  );
}

/** The same key here or in another section if there is one, otherwise the nearest key in this section. */
function suggestion(section: readonly PropertyKey[], key: string): string {
  const schema = z.toJSONSchema(settingsSchema, { io: 'input' });
  const pathsAt = (path: readonly PropertyKey[]): string[][] =>
    keysAt(schema, path).map(([name]) => [...path.map(String), name]);
  const siblings = pathsAt(section);
  const elsewhere = section.length < 2 ? pathsAt([]).flatMap((path) => [path, ...pathsAt(path)]) : [];
  const misplaced = [...siblings, ...elsewhere].find(
    (path) => path.at(-1)?.toLowerCase() === key.toLowerCase(),
  );
  return (
    misplaced?.join('.') ??
    closest(
      [...section, key].join('.'),
      siblings.map((path) => path.join('.')),
    )
  );
}

function problemsOf(issue: z.core.$ZodIssue, above: readonly PropertyKey[] = []): Problem[] {
  const path = [...above, ...issue.path].map((step) => (typeof step === 'number' ? step : String(step)));
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => ({
      path: [...path, key],
      message: `unknown setting "${[...path, key].join('.')}". Did you mean "${suggestion(path, key)}"?`,
    }));
  }
  // Of a value's possible forms, the one that it has the shape of says best what is wrong.
  const isOtherShape = (inner: z.core.$ZodIssue): boolean =>
    inner.path.length === 0 &&
    (inner.code === 'invalid_type' ||
      inner.code === 'invalid_value' ||
      (inner.code === 'invalid_union' && Array.isArray(issue.input)));
  const [form, ...others] =
    issue.code === 'invalid_union' ? issue.errors.filter((errors) => !errors.some(isOtherShape)) : [];
  return form && others.length === 0
    ? form.flatMap((inner) => problemsOf(inner, path))
    : [{ path, message: `${issue.message}.` }];
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Puts each `sqlFile`'s text in its place, so that the settings are whole by themselves. */
function withQueries(
  value: unknown,
  origin: Origin | undefined,
  problems: Problem[],
  files: Map<string, SqlFile>,
): unknown {
  const folder = origin?.folder ?? '.';
  if (!isObject(value) || !isObject(value.models)) return value;
  const models = Object.entries(value.models).map(([name, model]) => {
    if (!isObject(model) || typeof model.sqlFile !== 'string') return [name, model];
    const { sqlFile, ...rest } = model;
    const path = ['models', name, 'sqlFile'];
    if (model.sql !== undefined) problems.push({ path, message: 'Give either "sql" or "sqlFile".' });
    try {
      const sql = new TextDecoder().decode(readFileSync(resolve(folder, sqlFile))).replaceAll('\r\n', '\n');
      files.set(name, {
        name: origin?.folder && !isAbsolute(sqlFile) ? join(dirname(origin.name), sqlFile) : sqlFile,
        linesBefore: lineAt(sql, sql.length - sql.trimStart().length) - 1,
      });
      return [name, { ...rest, sql }];
    } catch (error) {
      problems.push({
        path,
        message:
          codeOf(error) === 'ENOENT'
            ? `There is no file ${resolve(folder, sqlFile)}.`
            : `${messageOf(error)}.`,
      });
      return [name, rest];
    }
  });
  return { ...value, models: Object.fromEntries(models) };
}

/** Checks the shape of settings, and keeps what is sound so that it can be checked further. */
export function parseLeniently(given: unknown, origin?: Origin): Parsed {
  const problems: Problem[] = [];
  const files = new Map<string, SqlFile>();
  const value = withQueries(given, origin, problems, files);
  const result = settingsSchema.safeParse(value, { reportInput: true });
  problems.push(...(result.error?.issues.flatMap((issue) => problemsOf(issue)) ?? []));
  if (result.success && problems.length === 0) return { settings: result.data, problems, files };
  const isSound = (...path: string[]): boolean =>
    !problems.some((problem) => path.every((step, index) => problem.path[index] === step));
  const sections = Object.entries(isObject(value) ? value : {}).flatMap(([section, content]) => {
    if (isSound(section)) return [[section, content]];
    const isDeclared = ['sources', 'models'].includes(section) && isObject(content);
    return isDeclared
      ? [[section, Object.fromEntries(Object.entries(content).filter(([name]) => isSound(section, name)))]]
      : [];
  });
  return { settings: settingsSchema.parse(Object.fromEntries(sections)), problems, files };
}

/** Each problem as a line that starts with its file and its place there, in the order of the settings. */
export function describeProblems(
  problems: readonly Problem[],
  origin: Origin = { name: 'settings' },
): string[] {
  return problems
    .map((problem) => ({ ...problem, settingsLine: origin.lineOf?.(problem.path) }))
    .sort((a, b) => (a.settingsLine ?? 0) - (b.settingsLine ?? 0))
    .map(({ path, message, file, line: ownLine, settingsLine }) => {
      const setting = message.startsWith('unknown setting') ? '' : `${path.join('.') || 'the top level'}: `;
      const line = file ? ownLine : settingsLine;
      return `${file ?? origin.name}${line ? `, line ${line}` : ''}: ${setting}${message}`;
    });
}

/** Throws all the problems as one error, each with its place, if there are any. */
export function refuse(problems: readonly Problem[], origin?: Origin): void {
  const lines = describeProblems(problems, origin);
  if (lines.length > 0)
    throw new UsageError(
      lines.length > 1
        ? `The settings have ${lines.length} problems:\n  ${lines.join('\n  ')}`
        : lines.join(),
    );
}

/** Checks the shape of settings and fills in the defaults. */
export function parseSettings(value: unknown, origin?: Origin): Settings {
  const { settings, problems } = parseLeniently(value, origin);
  refuse(problems, origin);
  return settings;
}
