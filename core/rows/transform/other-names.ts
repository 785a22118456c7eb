import type { Row } from "../../config/transform.js";

/**
 * A field has several names, such as `Unit Price` and `unit_price`. A step that copies a row and sets one of the other
 * names, as a validator does, leaves both in its answer. This keeps them one value from step to step.
 */
export class OtherNames {
  private readonly fields: readonly (readonly string[])[];
  private readonly prototype = {};

  /** Each list has one field's names, its own first. */
  constructor(aliases: readonly (readonly string[])[]) {
    const taken = new Set(aliases.map(([own]) => own));
    const claim = (name: string): boolean => !taken.has(name) && Boolean(taken.add(name));
    this.fields = aliases.map(([own, ...others]) => [own, ...others.filter(claim)]).filter(({ length }) => length > 1);
    for (const names of this.fields) {
      const heldIn = (row: Row): string | undefined => names.find((name) => Object.hasOwn(row, name));
      for (const name of names) {
        Object.defineProperty(this.prototype, name, {
          get(this: Row) {
            const held = heldIn(this);
            return held === undefined ? undefined : this[held];
          },
          set(this: Row, value: unknown) {
            const property = { value, writable: true, enumerable: true, configurable: true };
            Object.defineProperty(this, heldIn(this) ?? name, property);
          },
        });
      }
    }
  }

  /** Of two names for one field, drops the one that the step only copied from the row that it was given. */
  withoutCopied(row: object, given: object): object {
    let kept = row;
    for (const names of this.fields) {
      if (!names.some((name) => Object.hasOwn(row, name) && !Object.hasOwn(given, name))) continue;
      const copied = names.find((name) => Object.hasOwn(row, name) && Object.hasOwn(given, name));
      if (copied === undefined) continue;
      const { [copied]: _, ...rest } = kept as Row;
      kept = rest;
    }
    return kept;
  }

  /** Lets the next step read a plain row's fields under any of their names. */
  readable(row: object): object {
    const plain = this.fields.length > 0 && Object.getPrototypeOf(row) === Object.prototype;
    return plain ? { __proto__: this.prototype, ...row } : row;
  }
}
