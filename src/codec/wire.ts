import { compileWire } from './custom-wire.js';
import type { Layout, Wire } from './layout.js';
import { BUILT_IN_WIRES } from './objects/index.js';

function findWire(layout: Layout): Wire {
  return BUILT_IN_WIRES.find((wire) => wire.layout.fields === layout.fields) ?? compileWire(layout);
}

export function wireOf(layout: Layout): Wire {
  return (layout.wire ??= findWire(layout));
}
