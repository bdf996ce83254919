// What the kinds of Babylon node share.

/** What a Babylon.js camera and a light both have. */
export interface BabylonEntity {
  getScene(): { readonly useRightHandedSystem: boolean };
  isEnabled(checkAncestors?: boolean): boolean;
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
