import type { KnownObject, Mesh1, Publishable, Vector3 } from 'gamestate-rtp';
import { objectToNode } from 'gamestate-rtp/adapters';
import * as THREE from 'three';
import { Id, type Profile, type Types } from '../game/objects.js';
import { keepOnPitch } from '../game/pitch.js';
import { tidyName } from '../names.js';
import { createSpot, Ghost } from './arena.js';
import { dispose } from './dispose.js';
import { COLOURS, GLOSS, paint } from './palette.js';

/** Hands are sent life-size, which from the stands would be a few pixels. */
const HAND_SCALE = 2.6;
/** How far a head may be from above its feet. */
const LEAN = 0.15;
/** Each digit's joints in a `Hand2`, from the wrist to the tip. */
const DIGITS = [
  [0, 4, 3, 2, 1],
  ...[5, 10, 15, 20].map((at) => [4, 3, 2, 1, 0].map((n) => at + n)),
];
const BONES = DIGITS.flatMap((digit) => digit.slice(1).map((to, at) => [digit[at]!, to] as const));
const UP = new THREE.Vector3(0, 1, 0);

const glossy = (color: string): THREE.MeshMatcapMaterial =>
  new THREE.MeshMatcapMaterial({ matcap: GLOSS, color });

/** One player as drawn, ours or a peer's. */
export class Avatar extends THREE.Group {
  readonly head = new THREE.Group();
  readonly hat = new THREE.Mesh(new THREE.BufferGeometry(), glossy('#ffd75e'));
  readonly ghost = new Ghost(0.45);
  readonly #kit = glossy('#fff');
  readonly #lights = new THREE.MeshBasicMaterial();
  readonly #torso = new THREE.Mesh(new THREE.CapsuleGeometry(0.29, 0.25, 5, 16), this.#kit);
  readonly #shadow = createSpot(1.3, '#02030f', 0.8);
  readonly #label = new THREE.Sprite(new THREE.SpriteMaterial({ depthWrite: false }));
  readonly #hands = [0, 1].map(() => {
    const bone = new THREE.CapsuleGeometry(0.011, 0.028, 2, 6);
    return Object.assign(new THREE.InstancedMesh(bone, glossy('#fff'), BONES.length), {
      frustumCulled: false,
    });
  });
  #caption = '';
  #crown?: Publishable;

  constructor(readonly isOurs = false) {
    super();
    const skull = new THREE.Mesh(new THREE.SphereGeometry(0.36, 24, 16), glossy('#fff'));
    const visor = new THREE.Mesh(new THREE.SphereGeometry(0.28, 20, 12), glossy('#151a3d'));
    skull.scale.set(1.1, 0.92, 1);
    visor.scale.set(1.12, 0.8, 0.9);
    visor.position.z = -0.145;
    this.head.add(skull, visor);
    for (const side of [-1, 1]) {
      const eye = new THREE.Mesh(new THREE.CapsuleGeometry(0.04, 0.06, 3, 8), this.#lights);
      const ear = new THREE.Mesh(new THREE.SphereGeometry(0.12, 10, 8), this.#kit);
      eye.position.set(side * 0.11, 0.01, -0.36);
      ear.position.x = side * 0.35;
      this.head.add(eye, ear);
    }
    Object.assign(this.hat.material, { side: THREE.DoubleSide, flatShading: true });
    this.#label.scale.set(3.6, 0.45, 1);
    this.add(this.head, this.#torso, this.#shadow, this.#label, this.ghost, ...this.#hands);
  }

  /** `raw` is the head's place in the newest packet. From inside, only the hands are drawn. */
  show(objects: (KnownObject<Types> | Publishable)[], raw?: Vector3, isInside = false): void {
    for (const child of this.children) child.visible = false;
    // Prediction carries a runner on through the boards. The hands are moved back with the head.
    const head = objects.find((object) => object.type === 'Head1')?.position;
    const back = new THREE.Vector3();
    if (head && !this.isOurs) {
      keepOnPitch(back.copy(head), LEAN);
      back.sub(head);
    }
    for (const object of objects) {
      if (object.type === 'Profile') this.#showProfile(object);
      if (object.type === 'Head1' && !isInside) {
        objectToNode(object, this.head);
        const { x, y, z } = this.head.position.add(back);
        this.#torso.position.set(x, y - 0.76, z);
        this.#shadow.position.set(x, 0, z);
        this.#label.position.set(x, y + 1.1, z);
        for (const part of [this.head, this.#torso, this.#shadow, this.#label]) part.visible = true;
      }
      if (object.type === 'Hand2') {
        const hand = this.#hands[Number(object.left)]!;
        objectToNode({ ...object, active: true }, hand);
        hand.position.add(back);
        hand.scale.setScalar(isInside ? 1 : HAND_SCALE);
        placeBones(hand, object.joints);
      }
      if (object.type === 'Object1' && object.parent === Id.head) {
        objectToNode(object, this.hat);
        if (!this.hat.parent) this.head.add(this.hat);
      }
    }
    this.ghost.show(raw, this.head.position);
  }

  wear(crown: Mesh1 | Publishable | undefined): void {
    if (crown === this.#crown || crown?.type !== 'Mesh1') return;
    this.#crown = crown;
    this.hat.geometry.dispose();
    this.hat.geometry = new THREE.BufferGeometry()
      .setAttribute('position', new THREE.Float32BufferAttribute([...crown.vertices], 3))
      .setIndex([...crown.triangles]);
  }

  /** Takes it off the stage, and frees what it holds on the GPU. */
  leave(): void {
    dispose(this);
    this.#label.material.map?.dispose();
  }

  #showProfile({ name, team }: Profile): void {
    this.name = tidyName(name);
    this.#kit.color.set(COLOURS[team]);
    this.#lights.color.set(COLOURS[team]);
    const caption = this.isOurs ? `${this.name} (you)` : this.name;
    if (caption === this.#caption) return;
    this.#caption = caption;
    this.#label.material.map?.dispose();
    this.#label.material.needsUpdate = true;
    this.#label.material.map = paint(512, 64, (context) => {
      Object.assign(context, { font: 'bold 34px system-ui, sans-serif', textAlign: 'center' });
      const width = Math.min(512, context.measureText(caption).width + 44);
      context.fillStyle = this.isOurs ? '#eef1ff' : '#0b0e26dd';
      context.roundRect(256 - width / 2, 2, width, 60, 30);
      context.fill();
      context.fillStyle = this.isOurs ? '#0b0e26' : '#eef1ff';
      context.fillText(caption, 256, 44, 470);
    });
  }
}

function placeBones(hand: THREE.InstancedMesh, joints: ArrayLike<number>): void {
  const bone = new THREE.Object3D();
  const along = new THREE.Vector3();
  BONES.forEach(([from, to], index) => {
    along.fromArray(joints, 3 * to).sub(bone.position.fromArray(joints, 3 * from));
    bone.position.addScaledVector(along, 0.5);
    bone.scale.y = along.length() / 0.028;
    bone.quaternion.setFromUnitVectors(UP, along.normalize());
    bone.updateMatrix();
    hand.setMatrixAt(index, bone.matrix);
  });
  hand.instanceMatrix.needsUpdate = true;
}
