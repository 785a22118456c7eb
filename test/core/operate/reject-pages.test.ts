import fc from "fast-check";
import { expect, test } from "vitest";
import { fromPages, toPage } from "../../../core/operate/reject-pages.js";

const sizes = fc.constantFrom(0, 7, 400_000, 1_500_000);

test("rejects of any size, and many on one line, come through whole in replies that Lambda allows", async () => {
  const lines = fc.array(fc.array(sizes, { minLength: 1, maxLength: 3 }), { maxLength: 4 });
  const property = fc.asyncProperty(lines, async (lines) => {
    const rejects = lines.flatMap((sizes, index) =>
      sizes.map((size) => {
        const reason = '€"\n😀'.repeat(size / 20);
        return { line: index * 2 + 1, column: null, code: "c", reason, raw: Buffer.alloc(size, 0xfe) };
      }),
    );
    const received = [];
    const fetchPage = async (cursor) => {
      const twoLines = rejects.filter(({ line }) => line > cursor.afterLine && line <= cursor.afterLine + 4);
      const reply = Buffer.from(JSON.stringify(toPage(twoLines, cursor)));
      expect(reply.length).toBeLessThan(6e6);
      return JSON.parse(reply.toString());
    };
    for await (const reject of fromPages(fetchPage)) received.push(reject);
    const isSame = ({ line, reason, raw }, i) =>
      line === rejects[i].line && reason === rejects[i].reason && raw.equals(rejects[i].raw);
    expect(received.map(isSame)).toEqual(rejects.map(() => true));
  });
  await fc.assert(property, { seed: 1, numRuns: 5 });
});
