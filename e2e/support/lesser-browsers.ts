// Each runs in a page, and takes away something that not every browser has.

/** As in Samsung Internet, and Chrome before 141. */
export function removeTransforms() {
  delete window.RTCRtpScriptTransform;
  for (const Endpoint of [RTCRtpSender, RTCRtpReceiver]) delete Endpoint.prototype.transform;
}

/** As in Safari: there is no track generator, and a suspended context yields nothing. */
export function holdAudioUntilGesture() {
  delete window.MediaStreamTrackGenerator;
  window.AudioContext = class extends AudioContext {
    constructor() {
      super();
      void this.suspend();
    }
    // Playwright's own calls count as gestures to Chromium, so this stands in for the policy.
    resume() {
      const isAllowed = window.isCapturing || window.event?.isTrusted;
      return isAllowed ? super.resume() : new Promise(() => {});
    }
  };
}

/** As in WebKitGTK, or where a policy has turned WebRTC off. */
export function removeWebRtc() {
  for (const name of Object.getOwnPropertyNames(window))
    if (/^(webkit)?(RTC|MediaStream)/.test(name)) delete window[name];
}
