// Reads and writes the local transform that three.js draws a node with.

import type { Quaternion, Vector3 } from '../codec/types.js';
import {
  applyAxes,
  compose,
  decompose,
  fromElements,
  invert,
  type Matrix,
  product,
  toElements,
  type Transform,
} from './transform.js';
import { copyRotation, copyVector, difference, setRotation, setVector, sum } from './values.js';

/**
 * What a three.js `Object3D` must have. The pose includes its pivot, which writing keeps.
 *
 * With `matrixAutoUpdate` off, `matrix` is read, and written along with the properties. With
 * `matrixWorldAutoUpdate` off, so is `matrixWorld`, relative to the parent. A spot or directional
 * light aims at its `target`, so publish that node too.
 */
export interface ThreeNode {
  /** Where it is, relative to its parent. */
  readonly position: Vector3;
  /** Its rotation, relative to its parent. */
  readonly quaternion: Quaternion;
  /** Its scale on each axis. */
  readonly scale: Vector3;
  /** The object's `active`. */
  visible: boolean;
}

interface ThreeMatrix {
  readonly elements: ArrayLike<number>;
  fromArray(elements: number[]): unknown;
}

interface Object3D extends ThreeNode {
  readonly pivot?: Vector3 | null;
  readonly parent?: Object3D | null;
  readonly matrix?: ThreeMatrix;
  readonly matrixWorld?: ThreeMatrix;
  readonly matrixAutoUpdate?: boolean;
  readonly matrixWorldAutoUpdate?: boolean;
  matrixWorldNeedsUpdate?: boolean;
  updateMatrixWorld?(): void;
}

/** The local matrix, if the app keeps it instead of three.js. */
function manualMatrix(node: Object3D): ThreeMatrix | undefined {
  return node.matrixAutoUpdate === false ? node.matrix : undefined;
}

function manualWorldMatrix(node: Object3D): ThreeMatrix | undefined {
  return node.matrixWorldAutoUpdate === false ? node.matrixWorld : undefined;
}

/** How far turning and scaling about the pivot moves the node's origin. */
function pivotShift({ pivot, position, quaternion, scale }: Object3D): Vector3 | undefined {
  if (!pivot) return undefined;
  return difference(pivot, applyAxes(compose({ position, rotation: quaternion, scale }), pivot));
}

function readProperties(node: Object3D): Transform {
  const shift = pivotShift(node);
  return {
    position: shift ? sum(node.position, shift) : copyVector(node.position),
    rotation: copyRotation(node.quaternion),
    scale: copyVector(node.scale),
  };
}

function writeProperties(node: Object3D, { position, rotation, scale }: Partial<Transform>): void {
  if (scale) setVector(node.scale, scale);
  if (rotation) setRotation(node.quaternion, rotation);
  if (!position) return;
  const shift = pivotShift(node);
  setVector(node.position, shift ? difference(position, shift) : position);
}

/** Worked out afresh, since `matrixWorld` is as old as the last render. */
function worldMatrix(node: Object3D): Matrix {
  const world = manualWorldMatrix(node);
  if (world) return fromElements(world.elements);
  const manual = manualMatrix(node);
  const local = manual ? fromElements(manual.elements) : compose(readProperties(node));
  return node.parent ? product(worldMatrix(node.parent), local) : local;
}

/** The local matrix that is drawn, if the node's properties do not decide it. */
function overridingMatrix(node: Object3D): Matrix | undefined {
  if (manualWorldMatrix(node)) {
    if (!node.parent) return worldMatrix(node);
    const toParent = invert(worldMatrix(node.parent));
    if (toParent) return product(toParent, worldMatrix(node));
  }
  const manual = manualMatrix(node);
  return manual && fromElements(manual.elements);
}

export function readThree(node: Object3D): Transform {
  const matrix = overridingMatrix(node);
  return matrix ? decompose(matrix, readProperties(node)) : readProperties(node);
}

export function writeThree(node: Object3D, change: Partial<Transform>): void {
  const world = manualWorldMatrix(node);
  if (!world && !manualMatrix(node)) return writeProperties(node, change);

  // The properties may be stale, so they start from the matrix.
  writeProperties(node, readThree(node));
  writeProperties(node, change);
  const local = compose(readProperties(node));
  node.matrix?.fromArray(toElements(local));
  node.matrixWorldNeedsUpdate = true;
  if (!world) return;
  world.fromArray(toElements(node.parent ? product(worldMatrix(node.parent), local) : local));
  // The renderer skips such a camera, which would keep its old view.
  node.updateMatrixWorld?.();
}
