import type { Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import { newAxes } from '../codec/row.js';
import type { Quaternion, Vector3 } from '../codec/types.js';
import { multiply, rotate } from './quaternion.js';

/** An object's pose with its parents applied, as `sampleWorld` gives it. */
export interface WorldPose {
  /** Where it is in the world. */
  position: Vector3;
  /** Its own rotation, combined with its ancestors'. */
  rotation: Quaternion;
  /** Its own scale times its ancestors', axis by axis. */
  scale: Vector3;
  /** False while an ancestor is missing. The pose is then relative to that ancestor. */
  complete: boolean;
}

/** Built up here and then copied, so that nothing is read from a caller's objects. */
const pose = {
  position: /* @__PURE__ */ newAxes(3),
  rotation: /* @__PURE__ */ newAxes(4),
  scale: /* @__PURE__ */ newAxes(3),
};

function resetPose(): void {
  const { position, rotation, scale } = pose;
  position.x = position.y = position.z = rotation.x = rotation.y = rotation.z = 0;
  scale.x = scale.y = scale.z = rotation.w = 1;
}

function copy(from: Vector3, to: Vector3): void {
  to.x = from.x;
  to.y = from.y;
  to.z = from.z;
}

function writePose(into: Partial<WorldPose>, complete: boolean): WorldPose {
  copy(pose.position, (into.position ??= newAxes(3)));
  copy(pose.scale, (into.scale ??= newAxes(3)));
  copy(pose.rotation, (into.rotation ??= newAxes(4)));
  into.rotation.w = pose.rotation.w;
  into.complete = complete;
  return into as WorldPose;
}

/** A game's own type may use these names for something else, so each is checked. */
function isSpatial(value: unknown): value is Quaternion {
  return typeof value === 'object' && value !== null && 'z' in value;
}

/** Moves the pose from an object's own space to its parent's. */
function applyNode({ position, rotation, scale }: AnyObject): void {
  if (isSpatial(scale)) {
    pose.position.x *= scale.x;
    pose.position.y *= scale.y;
    pose.position.z *= scale.z;
    pose.scale.x *= scale.x;
    pose.scale.y *= scale.y;
    pose.scale.z *= scale.z;
    // In a mirror, a turn goes the other way.
    if (scale.y * scale.z < 0) pose.rotation.x *= -1;
    if (scale.x * scale.z < 0) pose.rotation.y *= -1;
    if (scale.x * scale.y < 0) pose.rotation.z *= -1;
  }
  if (isSpatial(rotation) && 'w' in rotation) {
    rotate(rotation, pose.position);
    multiply(rotation, pose.rotation, pose.rotation);
  }
  if (isSpatial(position)) {
    pose.position.x += position.x;
    pose.position.y += position.y;
    pose.position.z += position.z;
  }
}

/** A set of objects among which a `parent` is looked for. */
export interface Hierarchy<Node, When> {
  /** A `parent` means the first of these that has its id. */
  parentTypes: readonly Layout[];
  maxDepth: number;
  find(layout: Layout, id: Integer, when: When): Node | undefined;
  sample(node: Node, when: When, out: AnyObject): void;
}

/** Samples an object and its ancestors, and joins their poses. */
export class PoseSampler<Node extends { layout: Layout }, When> {
  readonly #states = new Map<Layout, AnyObject>();

  constructor(readonly hierarchy: Hierarchy<Node, When>) {}

  sample(leaf: Node, when: When, into: Partial<WorldPose>): WorldPose {
    const { hierarchy } = this;
    let node: Node | undefined = leaf;
    let hasParent = false;
    resetPose();
    for (let depth = 0; node && depth <= hierarchy.maxDepth; depth++) {
      let state = this.#states.get(node.layout);
      if (!state) this.#states.set(node.layout, (state = { type: node.layout.name }));
      hierarchy.sample(node, when, state);
      applyNode(state);
      const { parent } = state;
      hasParent = typeof parent === 'number' || typeof parent === 'bigint';
      node = undefined;
      for (let at = 0; hasParent && !node && at < hierarchy.parentTypes.length; at++)
        node = hierarchy.find(hierarchy.parentTypes[at]!, parent as Integer, when);
    }
    return writePose(into, !hasParent);
  }
}
