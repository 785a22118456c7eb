import { type Codec, invalid, isWord } from "./codec.js";
import { ALL_MARKERS } from "./null-markers.js";

/** Spreadsheets write TRUE and FALSE in their user's language. */
const TRUE = /^(?:true|t|yes|y|on|1(?:[.,]0{1,2})?|wahr|vrai|verdadero|verdadeiro|vero|waar|ja|oui|s[iíì])$/i;
const FALSE = /^(?:false|f|no|n|off|0(?:[.,]0{1,2})?|falsch|faux|falso|onwaar|nein|nee|non)$/i;

/** 1 or 0 for the usual spellings, and -1 for any other. */
export function scanBoolean(bytes: Buffer, start: number, end: number): number {
  const first = bytes[start] | 32;
  switch (end - start) {
    case 1:
      if (bytes[start] === 49 || first === 116 || first === 121) return 1;
      return bytes[start] === 48 || first === 102 || first === 110 ? 0 : -1;
    case 4:
      return first === 116 && (isWord(bytes, start + 1, end, "rue") || isWord(bytes, start + 1, end, "RUE")) ? 1 : -1;
    case 5:
      return first === 102 && (isWord(bytes, start + 1, end, "alse") || isWord(bytes, start + 1, end, "ALSE")) ? 0 : -1;
    default:
      return -1;
  }
}

export const booleanCodec: Codec = {
  parse(bytes, start, end, _kind, sink) {
    const value = scanBoolean(bytes, start, end);
    if (value < 0) return false;
    sink.appendInt32(1);
    sink.appendByte(value);
    return true;
  },
  respell: (text) => [TRUE.test(text) ? "t" : FALSE.test(text) ? "f" : null],
  complain: () => invalid("is not a boolean. Write true or false, yes or no, or 1 or 0."),
  markers: ALL_MARKERS,
  bytesAreIdentity: true,
};
