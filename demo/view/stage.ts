import type { View } from 'gamestate-rtp';
import { Group, PerspectiveCamera, Scene, Vector3, WebGLRenderer } from 'three';
import { BALL_ID, Id, type GamePeer } from '../game/objects.js';
import { attackOf, HALF_GOAL, HALF_LENGTH, HALF_WIDTH } from '../game/pitch.js';
import type { Player } from '../game/player.js';
import { createArena } from './arena.js';
import { Avatar } from './avatar.js';
import { BallView } from './ball.js';
import { createPickupView } from './pickups.js';

const CORNERS = [-1, 1].flatMap((x) =>
  [-1, 1].flatMap((z) => [
    new Vector3(x * (HALF_LENGTH + 0.25), 0, z * (HALF_WIDTH + 0.25)),
    new Vector3(x * (HALF_LENGTH + 0.9), 1.3, z * HALF_GOAL),
  ]),
);

/** Draws the game as one player knows it. */
export class Stage {
  readonly renderer: WebGLRenderer;
  readonly scene = new Scene();
  readonly camera = new PerspectiveCamera();
  readonly avatars = new Map<GamePeer, Avatar>();
  readonly pickups = new Group();
  readonly #ours = new Avatar(true);
  readonly #ball = new BallView();
  #pickupView?: View;
  #framing = '';

  constructor(canvas: HTMLCanvasElement) {
    this.renderer = new WebGLRenderer({ canvas, alpha: true, antialias: true });
    this.renderer.setPixelRatio(Math.min(2, devicePixelRatio));
    this.scene.add(createArena(), this.#ours, this.#ball, this.pickups);
  }

  draw(player: Player, showsGhosts: boolean): void {
    const { mode, ball, world } = player;
    const isInside = this.renderer.xr.isPresenting;
    this.#ours.wear(player.crown);
    this.#ours.show([player.profile, player.hat, ...player.body], undefined, isInside);

    for (const [peer, avatar] of this.avatars) {
      const raw = showsGhosts ? peer.get('Head1', Id.head) : undefined;
      avatar.wear(peer.get('Mesh1', Id.hat));
      avatar.show(peer.sampleAll({ mode }), raw?.position);
    }
    const rawBall = showsGhosts && !ball.isOurs ? world.get('Ball', BALL_ID) : undefined;
    this.#ball.show(ball.state.position, rawBall?.position);
    this.#pickupView ??= createPickupView(world, this.pickups);
    this.#pickupView.update({ mode });

    if (isInside) this.#framing = '';
    else this.#frame(attackOf(player.profile.team));
    this.renderer.render(this.scene, this.camera);
  }

  add(peer: GamePeer): void {
    const avatar = new Avatar();
    this.avatars.set(peer, avatar);
    this.scene.add(avatar);
  }

  remove(peer: GamePeer): void {
    this.avatars.get(peer)?.leave();
    this.avatars.delete(peer);
  }

  /** Backs away until the pitch fits: from the side, or on a tall screen from our own goal. */
  #frame(attack: number): void {
    const { camera, renderer } = this;
    const { clientWidth: width, clientHeight: height } = renderer.domElement;
    const framing = String([width, height, attack]);
    if (framing === this.#framing || !width || !height) return;
    this.#framing = framing;
    renderer.setSize(width, height, false);
    Object.assign(camera, { fov: 30, zoom: 1, aspect: width / height }).updateProjectionMatrix();
    const from = width > height ? new Vector3(0, 0.69, 0.72) : new Vector3(-attack * 0.66, 0.75, 0);
    const isCutOff = (corner: Vector3): boolean => {
      const { x, y } = corner.clone().project(camera);
      return Math.abs(x) > 0.97 || Math.abs(y) > 0.8;
    };
    for (let distance = 12; distance < 80; distance += 0.1) {
      camera.position.copy(from).multiplyScalar(distance);
      camera.lookAt(0, 0, 0);
      camera.updateMatrixWorld();
      if (!CORNERS.some(isCutOff)) break;
    }
  }
}
