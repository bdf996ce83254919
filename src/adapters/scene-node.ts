import { badValue } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { Object2 } from '../codec/types.js';
import { type BabylonCamera, readBabylonCamera, writeBabylonCamera } from './babylon-camera.js';
import { type BabylonLight, readBabylonLight, writeBabylonLight } from './babylon-light.js';
import { type BabylonNode, readBabylonNode, writeBabylonNode } from './babylon-node.js';
import { readThree, type ThreeNode, writeThree } from './three-node.js';
import type { Transform } from './transform.js';
import { copyRotation, copyVector, isObject, normalized, type Untimed } from './values.js';

/** Any node of three.js or Babylon.js that has a place or a direction. */
export type SceneNode = ThreeNode | BabylonNode | BabylonCamera | BabylonLight;

interface Access {
  read(): Transform;
  write(change: Partial<Transform>): void;
}

function bind<Node>(
  node: Node,
  read: (node: Node) => Transform,
  write: (node: Node, change: Partial<Transform>) => void,
): Access {
  return { read: () => read(node), write: (change) => write(node, change) };
}

/** Tells the kinds of node apart by their shape, since no engine is imported. */
function accessTo(node: SceneNode): Access {
  const parts: Record<string, unknown> = isObject(node) ? node : {};
  const has = (...names: string[]): boolean => names.every((name) => parts[name]);
  if (has('position', 'quaternion', 'scale')) return bind(node as ThreeNode, readThree, writeThree);
  if (has('isEnabled', 'setEnabled')) {
    if (has('position', 'scaling', 'rotation'))
      return bind(node as BabylonNode, readBabylonNode, writeBabylonNode);
    if (has('getScene') && 'intensity' in parts)
      return bind(node as BabylonLight, readBabylonLight, writeBabylonLight);
    // After lights, which have a view matrix too.
    if (has('position', 'getViewMatrix', 'getScene'))
      return bind(node as BabylonCamera, readBabylonCamera, writeBabylonCamera);
  }
  throw badValue('node', 'a three.js Object3D, or a Babylon mesh, bone, camera or light', node);
}

/** The local transform of any node, Babylon's cameras and lights included. */
export function objectFromNode(node: SceneNode, id: Integer, parent?: Integer): Untimed<Object2>;
/**
 * The local transform that a node is drawn with, with its rotation normalised. `parent` is the id
 * under which its parent is published, if it is. Throws `invalid-value` for what is not a node.
 *
 * An Object2 cannot hold shear, which comes from a hand-made matrix, or from a non-uniform scale
 * with a pivot matrix that turns by other than right angles. A mirrored matrix may be read with the
 * negative scale on another axis, and a rotation that makes up for it.
 */
export function objectFromNode(
  node: ThreeNode | BabylonNode,
  id: Integer,
  parent?: Integer,
): Untimed<Object2>;
export function objectFromNode(node: SceneNode, id: Integer, parent?: Integer): Untimed<Object2> {
  const transform = accessTo(node).read();
  return {
    type: 'Object2',
    id,
    ...transform,
    rotation: normalized(transform.rotation),
    active: 'quaternion' in node ? node.visible : node.isEnabled(false),
    ...(parent !== undefined && { parent }),
  };
}

/** Sets the local transform of any node, Babylon's cameras and lights included. */
export function objectToNode(
  input: Partial<Pick<Object2, 'position' | 'rotation' | 'scale' | 'active'>>,
  node: SceneNode,
): void;
/**
 * Sets a node's local transform from any object or world pose. What that lacks is left alone, and
 * with no `position` the node turns about its pivot. It does not reparent the node. Throws
 * `invalid-value` for what is not a node.
 */
export function objectToNode(
  input: Partial<Pick<Object2, 'position' | 'rotation' | 'scale' | 'active'>>,
  node: ThreeNode | BabylonNode,
): void;
export function objectToNode(input: Partial<Object2>, node: SceneNode): void {
  const access = accessTo(node);
  if (typeof input !== 'object' || !input) throw badValue('object', 'an object or a pose', input);
  const { position, rotation, scale, active } = input;
  // Copied, since they may be the node's own vectors, which writing changes.
  if (position || rotation || scale)
    access.write({
      position: position && copyVector(position),
      rotation: rotation && copyRotation(rotation),
      scale: scale && copyVector(scale),
    });
  if (active === undefined) return;
  if ('quaternion' in node) node.visible = active;
  else if (node.isEnabled(false) !== active) node.setEnabled(active);
}
