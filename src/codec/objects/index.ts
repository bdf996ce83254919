import { UINT64, type Layout, type Wire } from '../layout.js';
import type { UnknownObject } from '../types.js';
import { gameControl1, gameControl1Wire } from './game-control.js';
import {
  hand1,
  hand1Wire,
  hand2,
  hand2Wire,
  sixDof1,
  sixDof1Wire,
  threeDof1,
  threeDof1Wire,
} from './hand.js';
import { head1, head1Wire, headIpd1, headIpd1Wire } from './head.js';
import { mesh1, mesh1Wire, mesh2, mesh2Wire } from './mesh.js';
import { object1, object1Wire, object2, object2Wire } from './scene-object.js';

/** The tag belongs to each object and not to the layout, so the decoder fills it in. */
const unknown: Layout<UnknownObject> = {
  name: 'Unknown',
  tag: 0,
  fields: [
    { name: 'tag', shape: UINT64 },
    { name: 'data', shape: { form: 'bytes' } },
  ],
};

export const unknownWire: Wire<UnknownObject> = {
  layout: unknown,
  read: (reader) => ({ type: 'Unknown', tag: 0, data: reader.bytes(reader.remaining) }),
  write: (writer, { data }) => writer.bytes(data),
};

export const BUILT_IN = [
  unknown,
  head1,
  hand1,
  hand2,
  object1,
  object2,
  mesh1,
  mesh2,
  headIpd1,
  gameControl1,
  threeDof1,
  sixDof1,
] as Layout<unknown>[] as readonly Layout[];

export const BUILT_IN_WIRES = [
  unknownWire,
  head1Wire,
  hand1Wire,
  hand2Wire,
  object1Wire,
  object2Wire,
  mesh1Wire,
  mesh2Wire,
  headIpd1Wire,
  gameControl1Wire,
  threeDof1Wire,
  sixDof1Wire,
] as Wire<unknown>[] as readonly Wire[];
