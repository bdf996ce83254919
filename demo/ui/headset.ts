import type { Publishable } from 'gamestate-rtp';
import { controlFromXR, controllerFromXR, handFromXR, headFromXR } from 'gamestate-rtp/adapters';
import { Quaternion, Vector3, type WebXRManager } from 'three';
import { handJoints } from '../game/body.js';
import { Id } from '../game/objects.js';
import { attackOf } from '../game/pitch.js';
import type { Player } from '../game/player.js';
import { byId } from './dom.js';
import { forAWhile, warn } from './problems.js';

/** A right grip's palm faces -x, and a `Hand2`'s +x. */
const HALF_ROLL = new Quaternion(0, 0, 1, 0);
const UP = new Vector3(0, 1, 0);

/** "Enter VR", and the head, hands and sticks of whoever did. */
export class Headset {
  body?: Publishable[];
  control?: ReturnType<typeof controlFromXR>;
  #floor?: XRReferenceSpace;
  readonly #standing = new Vector3();

  constructor(readonly xr: WebXRManager) {
    const button = byId('enter-vr');
    navigator.xr?.isSessionSupported('immersive-vr').then(
      (isSupported) => (button.hidden = !isSupported),
      // A permissions policy forbids it, so the button stays hidden.
      () => undefined,
    );
    button.onclick = () =>
      this.#enter().catch((error: unknown) => {
        const isRecent = forAWhile();
        warn(error, () => isRecent() && !xr.isPresenting);
      });
    xr.enabled = true;
    xr.addEventListener('sessionend', () => (this.body = this.control = this.#floor = undefined));
  }

  track(frame: XRFrame, player: Player): void {
    const inRoom = this.#floor && headFromXR(frame, this.#floor, Id.head);
    if (!inRoom) return;
    // The room is turned to the other team's goal. A real step moves the player, as the stick does.
    const turn = new Quaternion().setFromAxisAngle(
      UP,
      (-attackOf(player.profile.team) * Math.PI) / 2,
    );
    const standing = new Vector3().copy(inRoom.position).setY(0).applyQuaternion(turn);
    player.position.add(standing).sub(this.#standing);
    this.#standing.copy(standing);
    const room = new XRRigidTransform(player.position.clone().sub(standing), turn);
    const pitch = this.#floor!.getOffsetReferenceSpace(room.inverse);
    this.xr.setReferenceSpace(pitch);

    const sources = [...frame.session.inputSources];
    const hands = sources.map((source) => handOf(frame, pitch, source));
    this.body = [headFromXR(frame, pitch, Id.head), ...hands].filter((part) => !!part);
    this.control = controlFromXR(sources, 0);
  }

  async #enter(): Promise<void> {
    const session = await navigator.xr!.requestSession('immersive-vr', {
      requiredFeatures: ['local-floor'],
      optionalFeatures: ['hand-tracking'],
    });
    await this.xr.setSession(session);
    this.#floor = await session.requestReferenceSpace('local-floor');
  }
}

/** A tracked hand, or one that holds a controller and closes with its trigger. */
function handOf(frame: XRFrame, space: XRSpace, source: XRInputSource): Publishable | undefined {
  const left = source.handedness === 'left';
  const id = left ? Id.leftHand : Id.rightHand;
  if (source.hand) return handFromXR(frame, space, source, id);
  const grip = controllerFromXR(frame, space, source, id);
  if (!grip) return undefined;
  const rotation = new Quaternion().copy(grip.rotation);
  if (!left) rotation.multiply(HALF_ROLL);
  const joints = handJoints(left, source.gamepad?.buttons[0]?.value ?? 0);
  return { type: 'Hand2', id, left, position: grip.position, rotation, joints };
}
