// What the kinds of Babylon node share.

/** What a Babylon.js camera and a light both have. */
export interface BabylonEntity {
  /** Its scene, which decides which way is forward. */
  getScene(): {
    /** Whether forward is −Z, and not +Z. */
    readonly useRightHandedSystem: boolean;
  };
  /** Its own flag, without its ancestors', is read as the object's `active`. */
  isEnabled(checkAncestors?: boolean): boolean;
  /** Is given the object's `active`. */
  setEnabled(value: boolean): void;
}

export interface BabylonMatrix {
  readonly m: ArrayLike<number>;
}

export interface BabylonParent {
  computeWorldMatrix(force?: boolean): unknown;
  getWorldMatrix(): BabylonMatrix;
}

/** Unrotated, a node faces +Z in a left-handed scene and -Z in a right-handed one. */
export function forwardSign(entity: BabylonEntity): number {
  return entity.getScene().useRightHandedSystem ? -1 : 1;
}
