// Recording a few seconds.

const SECONDS = 7;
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

export async function record(onProgress) {
  const stream = await openMicrophone();
  const recorder = new MediaRecorder(stream, { audioBitsPerSecond: 128_000 });
  const recorded = new Promise((resolve) => (recorder.ondataavailable = ({ data }) => resolve(data)));
  recorder.start();
  const started = performance.now();
  const timer = setInterval(() => {
    const share = (performance.now() - started) / 1000 / SECONDS;
    if (share < 1) onProgress(share);
    else recorder.stop();
  }, 100);
  const sound = await recorded;
  clearInterval(timer);
  for (const track of stream.getTracks()) track.stop();
  return new File([sound], "the recording");
}
