import { headerHash } from './header-names.ts';
import { grouped, type Source } from './source.ts';
import type { FileReport, LocalFile } from './table.ts';
import { guessWarnings, inferencesOf } from './values/inferences.ts';

function conventionsOf({ decided, assumed }: Source): string {
  const { dateOrder, decimalMark } = decided ?? assumed ?? {};
  return [dateOrder, decimalMark, ...(decided?.idsWithZeroDecimal ?? [])].join(' ');
}

/** A report for each file. `passedOver` has the members that hold no rows, each with the id of its zip. */
export function reportsOf(
  files: readonly LocalFile[],
  sources: readonly Source[],
  passedOver: ReadonlyMap<string, number>,
): FileReport[] {
  const inOrder = sources.toSorted((a, b) => a.key - b.key);
  const byId = new Map(grouped(inOrder, ({ file }) => file.id).map((own) => [own[0].file.id, own]));
  return files.map(({ id, rowsBefore }) => {
    const own: readonly Source[] = byId.get(id) ?? [];
    const total = (count: 'rows' | 'badRows' | 'rowsWithCentsCut'): number =>
      own.reduce((sum, source) => sum + source[count], 0);
    const missingColumns = [...new Set(own.flatMap((source) => source.missingColumns))];
    const otherHeaders = [...new Set(own.flatMap((source) => source.otherHeaders.map(headerHash)))];
    const inferences = grouped(own.flatMap(inferencesOf), (inference) => inference).map(([first]) => first);
    return {
      id,
      rows: total('rows'),
      badRows: total('badRows'),
      rowsWithCentsCut: total('rowsWithCentsCut'),
      aliasesUsed: [...new Set(own.flatMap(({ aliasesUsed }) => aliasesUsed))],
      ...(missingColumns.length > 0 && { missingColumns }),
      ...(otherHeaders.length > 0 && { otherHeaders }),
      ...(inferences.length > 0 && { inferences }),
      warnings: [
        ...own.flatMap((source) => [...source.warnings, ...guessWarnings(source)]),
        ...[...passedOver].flatMap(([name, zip]) =>
          zip === id ? [`${name} was not read: it does not hold rows.`] : [],
        ),
      ],
      ...(rowsBefore !== undefined && total('rows') > 0 && { conventions: own.map(conventionsOf).join() }),
    };
  });
}
