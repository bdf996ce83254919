// Reads and writes the local transform that Babylon draws a mesh, transform node or bone with.

import type { Quaternion, Vector3 } from '../codec/types.js';
import { multiply } from '../motion/quaternion.js';
import type { BabylonMatrix, BabylonParent } from './babylon.js';
import {
  compose,
  decompose,
  fromElements,
  identity,
  invert,
  isNear,
  type Matrix,
  merge,
  product,
  type Transform,
} from './transform.js';
import { copyRotation, copyVector, difference, scaled, setRotation, setVector } from './values.js';

/**
 * What a Babylon.js `TransformNode` or `Bone` must have.
 *
 * The pose includes its pivot, pre-transform and `scalingDeterminant`, which writing keeps. A
 * frozen world matrix is read relative to the parent, and frozen again after writing. A bone is
 * read from its linked transform node, if it has one, and both are written. A billboard is read
 * without its turn towards the camera.
 */
export interface BabylonNode {
  /** Where it is, relative to its parent. */
  readonly position: Vector3;
  /** Its Euler angles, which count while it has no `rotationQuaternion`. */
  readonly rotation: {
    /** The same rotation as a quaternion. */
    toQuaternion(): Quaternion;
  };
  /** Writing a rotation sets this, after which Babylon ignores the Euler angles. */
  rotationQuaternion: Quaternion | null;
  /** Its scale on each axis. */
  readonly scaling: Vector3;
  /** Its own flag, without its ancestors', is read as the object's `active`. */
  isEnabled(checkAncestors?: boolean): boolean;
  /** Is given the object's `active`. */
  setEnabled(value: boolean): void;
}

interface TransformNode extends BabylonNode {
  readonly rotation: { toQuaternion(): Quaternion; setAll?(value: number): unknown };
  readonly parent?: BabylonParent | null;
  readonly scalingDeterminant?: number;
  readonly reIntegrateRotationIntoRotationQuaternion?: boolean;
  readonly isWorldMatrixFrozen?: boolean;
  isUsingPivotMatrix?(): boolean;
  isUsingPostMultiplyPivotMatrix?(): boolean;
  getPivotMatrix?(): BabylonMatrix;
  computeWorldMatrix?(): BabylonMatrix;
  freezeWorldMatrix?(): unknown;
  // Only a bone has these.
  getLocalMatrix?(): BabylonMatrix;
  getTransformNode?(): TransformNode | null;
}

/** What Babylon applies before a node's scale, and after its rotation. */
interface Pivot {
  before: Matrix;
  after: Matrix;
}

function pivotOf(node: TransformNode): Pivot | undefined {
  if (!node.isUsingPivotMatrix?.() || !node.getPivotMatrix) return undefined;
  const before = fromElements(node.getPivotMatrix().m);
  // A pivot is undone afterwards, and a pre-transform is not.
  const undo = node.isUsingPostMultiplyPivotMatrix?.() ? invert(before) : undefined;
  return { before, after: undo ?? compose(identity()) };
}

function readProperties(node: TransformNode): Transform {
  const rotation = copyRotation(node.rotationQuaternion ?? node.rotation.toQuaternion());
  if (node.rotationQuaternion && node.reIntegrateRotationIntoRotationQuaternion)
    multiply(rotation, node.rotation.toQuaternion(), rotation);
  return {
    position: copyVector(node.position),
    rotation,
    scale: scaled(node.scaling, node.scalingDeterminant ?? 1),
  };
}

function writeProperties(node: TransformNode, change: Partial<Transform>): void {
  const { position, rotation, scale } = change;
  if (position) setVector(node.position, position);
  if (scale) setVector(node.scaling, scaled(scale, 1 / (node.scalingDeterminant || 1)));
  if (!rotation) return;
  // Babylon needs an instance of its own class, which only the node can make.
  setRotation((node.rotationQuaternion ??= node.rotation.toQuaternion()), rotation);
  if (node.reIntegrateRotationIntoRotationQuaternion) node.rotation.setAll?.(0);
}

function pivoted({ before, after }: Pivot, { position, rotation, scale }: Transform): Matrix {
  const turned = product(compose({ ...identity(), rotation, scale }), before);
  return product(compose({ ...identity(), position }), product(after, turned));
}

/** Writing a rotation stops a node's Euler angles from working, so the same one is not written. */
function ifNew(node: TransformNode, rotation: Quaternion): Quaternion | undefined {
  const turned = (by: Quaternion): Matrix => compose({ ...identity(), rotation: by });
  return isNear(turned(rotation), turned(readProperties(node).rotation)) ? undefined : rotation;
}

/** Sets the properties that, with the node's pivot, give `change`. */
function writeThroughPivot(node: TransformNode, change: Partial<Transform>): void {
  const pivot = pivotOf(node);
  if (!pivot) return writeProperties(node, change);
  const [undoBefore, undoAfter] = [invert(pivot.before), invert(pivot.after)];
  if ((change.rotation || change.scale) && undoBefore && undoAfter) {
    const own = readProperties(node);
    const wanted = compose(merge(decompose(pivoted(pivot, own), own), change));
    const needed = product(undoAfter, product(wanted, undoBefore));
    const { rotation, scale } = decompose(needed, merge(own, change));
    writeProperties(node, { rotation: change.rotation ? rotation : ifNew(node, rotation), scale });
  }
  if (!change.position) return;
  const shift = pivoted(pivot, { ...readProperties(node), position: identity().position }).origin;
  writeProperties(node, { position: difference(change.position, shift) });
}

function unfrozenMatrix(node: TransformNode): Matrix {
  const pivot = pivotOf(node);
  return pivot ? pivoted(pivot, readProperties(node)) : compose(readProperties(node));
}

/** A frozen node is drawn with its world matrix, whatever its properties say. */
function frozenMatrix(node: TransformNode): Matrix | undefined {
  if (!node.isWorldMatrixFrozen || !node.computeWorldMatrix) return undefined;
  const world = fromElements(node.computeWorldMatrix().m);
  if (!node.parent) return world;
  node.parent.computeWorldMatrix(true);
  const toParent = invert(fromElements(node.parent.getWorldMatrix().m));
  return toParent && product(toParent, world);
}

export function readBabylonNode(node: TransformNode): Transform {
  // A linked bone, as glTF files have, is overwritten from its transform node on every frame.
  const linked = node.getTransformNode?.();
  if (linked) return readProperties(linked);
  const own = readProperties(node);
  const pivot = pivotOf(node);
  const matrix = node.getLocalMatrix
    ? fromElements(node.getLocalMatrix().m)
    : (frozenMatrix(node) ?? (pivot && pivoted(pivot, own)));
  return matrix ? decompose(matrix, own) : own;
}

function writeBone(bone: TransformNode, change: Partial<Transform>): void {
  const linked = bone.getTransformNode?.();
  if (linked) writeProperties(linked, change);
  writeProperties(bone, merge(readBabylonNode(bone), change));
  // A bone rebuilds its matrix only after one of its setters has run.
  Object.assign(bone, { position: bone.position });
}

function writeFrozen(node: TransformNode, change: Partial<Transform>): void {
  // The properties may be stale, so they start from the frozen matrix.
  const frozen = readBabylonNode(node);
  const isStale = !isNear(compose(frozen), unfrozenMatrix(node));
  if (isStale) writeThroughPivot(node, frozen);
  writeThroughPivot(node, change);
  node.freezeWorldMatrix?.();
}

export function writeBabylonNode(node: TransformNode, change: Partial<Transform>): void {
  if (node.getTransformNode) writeBone(node, change);
  else if (node.isWorldMatrixFrozen) writeFrozen(node, change);
  else writeThroughPivot(node, change);
}
