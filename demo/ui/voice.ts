import type { Room } from '../net/room.js';
import { byId, warn } from './dom.js';

/** The switch that sends our microphone. */
export function setUpVoice(room: Room): void {
  const voice = byId<HTMLInputElement>('voice');
  let microphone: MediaStreamTrack | null = null;
  const switchVoice = async (): Promise<void> => {
    if (!navigator.mediaDevices) throw new Error('Voice needs HTTPS or localhost.');
    const stream = voice.checked && (await navigator.mediaDevices.getUserMedia({ audio: true }));
    microphone?.stop();
    microphone = stream ? stream.getAudioTracks()[0]! : null;
    // It may have been switched off while the browser was asking.
    if (!voice.checked) microphone?.stop();
    await room.setVoice(voice.checked ? microphone : null);
  };
  voice.onchange = () =>
    switchVoice().catch((error: unknown) => {
      voice.checked = false;
      warn(error);
    });
  // After a click or a tap, Space should kick, and not switch the microphone again.
  voice.parentElement!.onclick = ({ detail }) => detail && setTimeout(() => byId('stage').focus());
}
