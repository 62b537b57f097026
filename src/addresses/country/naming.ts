import { ENDS_NAME, Role } from '../names/vocabulary.ts';
import { isOrdinary, runsOn } from '../text/neighbours.ts';
import { startsPart, type Term, termAt } from '../text/terms.ts';
import { FIRST_EAST_ASIAN, Gap, isIdeograph } from '../text/words.ts';
import type { Mention } from './mentions.ts';

/** How sure it is that a mention is only a word in the name of a street, a building, a firm or a person. */
export const InName = {
  no: 0,
  /** `Chad Smith`. It loses to any other country, but is still for review. */
  perhaps: 1,
  /** `Avenue Anatole France`. It is passed over if the address goes on to another country. */
  likely: 2,
  /** `Tortola Road`, `Acme (BVI) Ltd`. It counts only if nothing else places the address. */
  plainly: 3,
} as const;

/** How many words of a name are looked past, for the word that shows what it is the name of. */
const NAME_WORDS = 4;

/** Whether a word such as `Avenue` opens a name here. It may also close one. */
function opensName(terms: readonly Term[], index: number): boolean {
  const { roles } = termAt(terms, index);
  if (!(roles & (Role.streetPrefix | Role.buildingPrefix | Role.person))) return false;
  return !(roles & ENDS_NAME) || !runsOn(terms, index) || termAt(terms, index - 1).hasDigit;
}

function byWordsAfter(terms: readonly Term[], { to }: Mention, inHead: boolean): number {
  for (let index = to; index < to + NAME_WORDS; index += 1) {
    const { gap, hasDigit, roles, key } = termAt(terms, index);
    if (gap & (Gap.part | Gap.star | Gap.colon) || hasDigit || roles & (Role.note | Role.box)) break;
    if (gap & Gap.open && !inHead) break;
    if (roles & ENDS_NAME) return index === to || inHead ? InName.plainly : InName.likely;
    if (isIdeograph(key)) break;
  }
  return InName.no;
}

/** What the words before a mention say of it. */
export function byWordsBefore(terms: readonly Term[], { from, to }: Mention): number {
  const first = termAt(terms, from);
  const before = termAt(terms, from - 1);
  if (startsPart(first)) return InName.no;
  // Acme Holdings (BVI)
  const isBracketed = first.gap & Gap.open && (to === terms.length || termAt(terms, to).gap & Gap.close);
  if (isBracketed && before.roles & Role.firm) return InName.plainly;
  if (!runsOn(terms, from)) return InName.no;
  const isJoined = (before.roles & Role.joining) !== 0;
  if (isJoined && termAt(terms, from - 2).roles & (Role.firm | Role.building)) return InName.plainly;
  for (let index = from - 1; index >= from - NAME_WORDS && runsOn(terms, index + 1); index -= 1) {
    const { key, hasDigit } = termAt(terms, index);
    if (hasDigit) break;
    if (!opensName(terms, index)) continue;
    // Late in a part, `via Switzerland` is the way that the post takes.
    if (key === 'via' && index > 1 && !termAt(terms, to).hasDigit && !startsPart(termAt(terms, index))) {
      return InName.perhaps;
    }
    return index === from - 1 || isJoined ? InName.plainly : InName.likely;
  }
  if (before.roles & Role.renaming) return InName.likely;
  return isJoined ? InName.perhaps : InName.no;
}

/** What a mention's place says of it, where no word does: `Perú 345`, `3 Bahama Bend`, `Chad Smith`. */
function byPosition(terms: readonly Term[], { from, to, term }: Mention, inHead: boolean): number {
  const next = termAt(terms, to);
  // An East Asian address starts with its largest place.
  if (!runsOn(terms, to) || term.key >= FIRST_EAST_ASIAN) return InName.no;
  const isOneWord = term.words === 1 && term.key.length > 3;
  if (next.hasDigit) {
    const hasHouseNumber = from === 0 && /^\d{1,4}(?!\d)/.test(next.key) && to + 1 < terms.length;
    return hasHouseNumber && isOneWord ? InName.likely : InName.no;
  }
  // Saint-Martin-de-Ré
  if (next.gap === 0 && next.roles & Role.joining) return InName.likely;
  if (from === 1 && termAt(terms, 0).hasDigit && runsOn(terms, 1)) return InName.perhaps;
  return inHead && isOrdinary(next) ? InName.perhaps : InName.no;
}

/** How sure it is that a mention is only part of a name. */
export function inNameOf(terms: readonly Term[], mention: Mention, inHead: boolean): number {
  if (mention.kind === 'postcode') return InName.no;
  return Math.max(
    byWordsAfter(terms, mention, inHead),
    byWordsBefore(terms, mention),
    byPosition(terms, mention, inHead),
  );
}
