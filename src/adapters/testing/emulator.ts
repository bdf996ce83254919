// Runs the iwer WebXR emulator in Node. Its poses and input are its own; only the DOM is stubbed.

import { vi } from 'vitest';

/** A Quest 3, with `changes` to its configuration. */
export async function emulatedHeadset(changes = {}, features = []) {
  const element = () => ({ style: {}, dataset: {}, appendChild() {} });
  let deviceFrame;
  const globals = {
    document: { createElement: element, body: element() },
    window: { innerWidth: 800, innerHeight: 400 },
    navigator: {},
    localStorage: { getItem: () => null },
    WebGL2RenderingContext: class {},
    DOMPointReadOnly: class {
      #parts;
      constructor(...parts) {
        this.#parts = parts;
      }
      get x() {
        return this.#parts[0];
      }
      get y() {
        return this.#parts[1];
      }
      get z() {
        return this.#parts[2];
      }
      get w() {
        return this.#parts[3];
      }
    },
    requestAnimationFrame: (callback) => void (deviceFrame = callback),
  };
  for (const [name, value] of Object.entries(globals)) vi.stubGlobal(name, value);

  const { metaQuest3, XRDevice, XRWebGLLayer } = await import('iwer');
  const device = new XRDevice({ ...metaQuest3, ...changes }, { stereoEnabled: true });
  device.installRuntime({ globalObject: {} });
  const session = await navigator.xr.requestSession('immersive-vr', {
    requiredFeatures: ['local-floor', 'hand-tracking', ...features],
  });
  const context = new Proxy({ canvas: element() }, { get: (gl, key) => gl[key] ?? (() => []) });
  session.updateRenderState({ baseLayer: new XRWebGLLayer(session, context) });
  const space = await session.requestReferenceSpace('local-floor');

  /** A frame is valid only inside its callback, where the emulator would swallow a failure. */
  const inFrame = (read) => {
    let outcome = () => {
      throw new Error('The emulator ran no frame');
    };
    session.requestAnimationFrame((_, frame) => {
      try {
        const value = read(frame);
        outcome = () => value;
      } catch (error) {
        outcome = () => {
          throw error;
        };
      }
    });
    deviceFrame();
    return outcome();
  };
  const source = (side) => [...session.inputSources].find(({ handedness }) => handedness === side);
  return { device, session, space, inFrame, source };
}
