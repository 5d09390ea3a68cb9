// Recording until there is an answer.

import { pause } from "./api.js";

const LONGEST_S = 15;
const FIRST_ASK_S = 3;
const ASK_EVERY_S = 2;
// Browsers tune the microphone for talk, and would take the music for noise.
const UNTOUCHED = { noiseSuppression: false, echoCancellation: false, autoGainControl: false };

async function openMicrophone() {
  if (!navigator.mediaDevices) {
    throw new Error("Browsers allow recording only over HTTPS or on localhost. Choose a file instead.");
  }
  try {
    return await navigator.mediaDevices.getUserMedia({ audio: UNTOUCHED });
  } catch (error) {
    throw new Error(error.name === "NotAllowedError"
      ? "The microphone is blocked. Allow it for this page in the browser's settings, then try again."
      : "No microphone could be opened. Check that one is connected and not in use.");
  }
}

/**
 * Hands `isEnough` all that was heard so far, again and again, until it resolves to true, time is
 * up or `signal` aborts. Resolves to the whole recording.
 */
export async function record({ isEnough, onProgress, signal }) {
  const stream = await openMicrophone();
  const pieces = [];
  const soFar = () => new File(pieces, "the recording");
  const started = performance.now();
  const seconds = () => (performance.now() - started) / 1000;
  let recorder;
  const release = () => {
    clearInterval(timer);
    if (recorder?.state === "recording") recorder.stop();
    for (const track of stream.getTracks()) track.stop();
  };
  // Not in the loop below, where a slow answer would keep the microphone open.
  const timer = setInterval(() => {
    if (signal.aborted || seconds() >= LONGEST_S) release();
    else onProgress(seconds() / LONGEST_S);
  }, 100);
  try {
    recorder = new MediaRecorder(stream, { audioBitsPerSecond: 128_000 });
    recorder.ondataavailable = ({ data }) => pieces.push(data);
    let listening = true;
    const stopped = new Promise((resolve) => (recorder.onstop = resolve)).then(() => (listening = false));
    recorder.start(250);
    await Promise.race([stopped, pause(FIRST_ASK_S)]);
    while (listening) {
      const turn = pause(ASK_EVERY_S);
      if (await isEnough(soFar())) break;
      await Promise.race([stopped, turn]);
    }
    return soFar();
  } finally {
    release();
  }
}
