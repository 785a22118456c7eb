import type { Transform } from "../config/transform.js";
import type { Load } from "../control/load.js";
import type { Engine } from "../engine.js";
import { PgSluiceError } from "../errors.js";
import type { ByteSource } from "../formats/byte-source.js";
import type { Layout } from "../formats/layout.js";
import type { LoadFacts } from "../plan/map-columns.js";
import { textOf } from "../split/source.js";

/** All that it takes to turn a file's bytes into rows. */
export interface Reading extends LoadFacts {
  readonly text: ByteSource;
  readonly layout: Layout;
  readonly transform: Transform | undefined;
}

export function readingOf(engine: Engine, load: Load, layout: Layout): Reading {
  const { id: loadId, source, settings } = load;
  const transform = settings.transformed && engine.datasets[load.dataset ?? ""]?.transform;
  if (settings.transformed && !transform) {
    throw new PgSluiceError(
      "transform-failed",
      `The dataset "${load.dataset}" had a transform when this load began, and has none now. Load the file again.`,
    );
  }
  return { loadId, source, settings, layout, transform, text: textOf(engine.store, load.object, load.unpacked) };
}
