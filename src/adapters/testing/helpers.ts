import { Quaternion, Vector3 } from 'three';
import { catalogOf } from '../../codec/catalog.js';
import { decode, encode } from '../../codec/index.js';
import { prepare } from '../../session/publishing.js';

export const vector = ({ x, y, z }) => new Vector3(x, y, z);
export const quaternion = ({ x, y, z, w }) => new Quaternion(x, y, z, w).normalize();
export const distance = (a, b) => vector(a).distanceTo(vector(b));
export const angle = (a, b) => quaternion(a).angleTo(quaternion(b));
export const turn = (x, y, z, radians) =>
  new Quaternion().setFromAxisAngle(new Vector3(x, y, z).normalize(), radians);

/** Checks an object as `publish` does, and takes it through the codec. */
export const overTheWire = (object) =>
  decode(encode([prepare(object, catalogOf(undefined), 'gse')]))[0];
