import type { View } from 'gamestate-rtp';
import * as THREE from 'three';
import type { Pickup, World } from '../game/objects.js';
import { powerOf, type Power } from '../game/pickups.js';
import { keepOnPitch } from '../game/pitch.js';
import { createSpot } from './arena.js';
import { dispose } from './dispose.js';
import { COLOURS, GLOSS } from './palette.js';

const ORBIT = 0.8;

/** Keeps a mesh in `parent` for each of the world's pickups. */
export function createPickupView(world: World, parent: THREE.Object3D): View {
  return world.createView<'Pickup', PickupMesh>('Pickup', {
    create({ id }) {
      const power = powerOf(id);
      if (!power) return undefined;
      const mesh = new PickupMesh(power);
      parent.add(mesh);
      return mesh;
    },
    update: (mesh, pickup) => mesh.show(pickup),
    destroy: dispose,
  });
}

/** A gem that hovers over the floor, or circles whoever carries it. */
class PickupMesh extends THREE.Group {
  readonly #gem: THREE.Mesh;

  constructor(readonly power: Power) {
    super();
    const color = COLOURS[power];
    this.#gem = new THREE.Mesh(
      power === 'speed'
        ? new THREE.OctahedronGeometry(0.26).scale(1, 1.5, 1)
        : new THREE.BoxGeometry(0.38, 0.38, 0.38).rotateX(0.6).rotateZ(0.6),
      new THREE.MeshMatcapMaterial({ matcap: GLOSS, color }),
    );
    this.add(this.#gem, createSpot(1.9, color, 0.5));
  }

  show({ position, isCarried }: Pickup): void {
    // The spin is only for show, so it is not sent. Two gems keep to opposite sides of a carrier.
    const angle = performance.now() / 400 + (this.power === 'speed' ? 0 : Math.PI);
    const height = (isCarried ? 1.1 : 0.55) + 0.06 * Math.sin(angle);
    keepOnPitch(this.position.copy(position));
    this.#gem.position.setFromCylindricalCoords(isCarried ? ORBIT : 0, angle, height);
    this.#gem.rotation.y = angle;
  }
}
