import iconv from "iconv-lite";
import type { CodePage } from "./languages.js";

// The figures are rough costs in bits. They need only rank readings of the same bytes.
const IMPOSSIBLE = 30;
const RARE_SIGN = 13;
const FOREIGN_LETTER = 9;
const MISPLACED = 8;

const COMMON_SIGN = /[\u00a0€£¥¢°–—‘’“”„«»…•·©®™±²³½¼¾×µºª§¿¡№´،؟、。，：；！？（）「」・\u3000０-９]/;
const INSIDE_WORDS = /[\u00a0’–—·´×°…®™]/;
const LETTER = /[\p{L}\p{M}]/u;
const LATIN = /\p{Script=Latin}/u;
const WIDE = /[\u2e80-\ud7ff\uf900-\uff60]/;
const HALF_WIDTH_KANA = /[\uff61-\uff9f]/;

/**
 * How unlikely `text` is in the likeliest language of a code page, going by its characters beyond ASCII: which they
 * are, and what they stand next to. A wrong code page puts capitals and signs inside words, mixes scripts, and makes
 * whole words of accents.
 */
export function surprise(text: string, page: CodePage): number {
  const letters = new Map<string, number>();
  let bits = 0;
  for (const { 0: character, index } of text.matchAll(/[^\0-\x7f]/gu)) {
    const before = text[index - 1] ?? " ";
    const after = text[index + character.length] ?? " ";
    if (/[\p{C}\ufffd]/u.test(character) && !/[\u00ad\u200e\u200f]/.test(character)) bits += IMPOSSIBLE;
    else if (COMMON_SIGN.test(character) || !LETTER.test(character)) bits += signBits(character, before, after);
    else {
      letters.set(character, (letters.get(character) ?? 0) + 1);
      if (!page.everyday) bits += placeBits(character, before, after);
      else if (isAsciiLetter(before) || isAsciiLetter(after)) bits += 4;
    }
  }
  const inLanguage = (alphabet: string): number =>
    [...letters].reduce((sum, [letter, count]) => {
      return (
        sum +
        count * (page.everyday ? wideBits(letter, alphabet, page.name, page.everyday) : letterBits(letter, alphabet))
      );
    }, 0);
  return (
    page.rarity + bits + Math.min(...page.alphabets.map((alphabet, rank) => inLanguage(alphabet) + rank ** 2 / 25))
  );
}

function isAsciiLetter(character: string): boolean {
  return /[a-z]/i.test(character);
}

function isUpper(character: string): boolean {
  return /\p{Lu}/u.test(character);
}

function signBits(sign: string, before: string, after: string): number {
  const touches = Number(LETTER.test(before)) + Number(LETTER.test(after));
  if (!COMMON_SIGN.test(sign)) return RARE_SIGN + touches * 2;
  if (WIDE.test(sign)) return 7;
  return 4 + (INSIDE_WORDS.test(sign) ? touches : touches * touches * 2.5);
}

/** One of these stands for two bytes. */
function wideBits(character: string, frequent: string, encoding: string, [first, last]: readonly number[]): number {
  if (HALF_WIDTH_KANA.test(character) || frequent.includes(character)) return 7;
  const [lead, trail] = iconv.encode(character, encoding);
  const extension = trail <= 0xa0 && encoding !== "shift_jis" && encoding !== "big5";
  return lead >= first && lead <= last && !extension ? 11.5 : 18;
}

function letterBits(letter: string, alphabet: string): number {
  const rank = Math.max(alphabet.indexOf(letter), alphabet.indexOf(letter.toLowerCase()));
  if (rank < 0) return LATIN.test(letter) ? FOREIGN_LETTER : RARE_SIGN;
  return LATIN.test(letter) ? 2.5 + rank / 5 : 3.3 + Math.min(rank / 7, 5);
}

function placeBits(letter: string, before: string, after: string): number {
  const inWord = LETTER.test(before);
  let bits = 0;
  if (isUpper(letter)) bits += /\p{Ll}/u.test(before) ? MISPLACED : 1;
  if (isUpper(letter) && isUpper(before) && /\p{Ll}/u.test(after)) bits += 4;
  if (/[ςךםןףץة]/.test(letter) && LETTER.test(after)) bits += MISPLACED;
  if (!inWord && !LETTER.test(after)) bits += 3;
  if (LATIN.test(letter)) return bits + (inWord && before > "\x7f" ? 4 : 0);
  return bits + (isAsciiLetter(before) ? MISPLACED : 0) + (isAsciiLetter(after) ? MISPLACED : 0);
}
