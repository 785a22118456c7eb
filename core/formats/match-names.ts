const MAX_NAME_BYTES = 63;

/** For a name that is only a sign. */
const SIGNS: Readonly<Record<string, string>> = { "%": " percent ", "#": " number " };

/** Latin letters that Unicode does not decompose. */
const PLAIN: Readonly<Record<string, string>> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  þ: "th",
  ı: "i",
};

/** In other scripts a mark makes another letter, so only Latin letters lose theirs. */
function wordsOf(name: string): string[] {
  const plain = name
    .normalize("NFKD")
    .replace(/(?<=\p{Script=Latin})\p{M}+/gu, "")
    .normalize("NFC")
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=[\p{Lu}\d])(?=\p{Lu}\p{Ll}{2})/gu, " ")
    .toLowerCase()
    .replace(/[ßæœøłđðþı]/g, (letter) => PLAIN[letter])
    .replace(/['’]/g, "");
  return plain.match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
}

/** Equal for names that differ only in case, spacing, punctuation, accents or camelCase. */
export function foldName(name: string): string {
  return wordsOf(name).join("") || name.trim();
}

/** The name of a field's column in a created table. Two fields may give the same one. */
export function toColumnName(name: string): string {
  const words = wordsOf(name);
  const spelled = words.length > 0 ? words : wordsOf(name.replace(/[%#]/g, (sign) => SIGNS[sign]));
  let column = "";
  for (const character of spelled.join("_")) {
    if (Buffer.byteLength(column + character) > MAX_NAME_BYTES) break;
    column += character;
  }
  return column.replace(/_$/, "") || "column";
}
