import { InstancedMesh, Line, Mesh, type Object3D } from 'three';

/** Takes an object off the stage, and frees its geometries and materials on the GPU. */
export function dispose(object: Object3D): void {
  object.removeFromParent().traverse((part) => {
    if (part instanceof InstancedMesh) part.dispose();
    if (!(part instanceof Mesh || part instanceof Line)) return;
    part.geometry.dispose();
    part.material.dispose();
  });
}
