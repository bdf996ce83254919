import { GameStateError, textOf } from '../codec/error.js';

/** A CSP's violation event may come just after the error that it caused. */
const VIOLATION_MS = 100;
const FETCH_MS = 2000;
const OWN_COPY = 'serve gamestate-rtp/worker.js from your own origin and pass its URL as `worker`';

/** The app's worker, a worker's URL, or the class that starts the built-in one. */
export type WorkerSource = Worker | URL | string | (new () => Worker);

export interface LoadingWorker {
  worker: Worker;
  /** Finds out why it raised an error event before it started. */
  explain(event: Event): Promise<string>;
}

/** Browsers start no worker from another origin, but a worker may import a script from one. */
function importerOf(url: URL, signal: AbortSignal): string {
  const script = `addEventListener('securitypolicyviolation',e=>postMessage(e.disposition));importScripts(${JSON.stringify(url)})`;
  const importer = URL.createObjectURL(new Blob([script], { type: 'text/javascript' }));
  signal.addEventListener('abort', () => URL.revokeObjectURL(importer));
  return importer;
}

/** A worker's error event says next to nothing, so this asks for the file again. */
async function faultOfFile(url: URL, isForeign: boolean): Promise<string | undefined> {
  let response: Response;
  try {
    response = await fetch(url, { signal: AbortSignal.timeout(FETCH_MS) });
  } catch {
    return isForeign
      ? 'is on another origin, which cannot be reached or does not serve it as JavaScript'
      : 'cannot be fetched, or redirects to another origin';
  }
  void response.body?.cancel().catch(() => undefined);
  const type = response.headers.get('content-type') ?? 'no type';
  if (!response.ok) return `answers with HTTP ${response.status}`;
  if (!/(java|ecma)script/i.test(type)) return `is served as ${type}, not as JavaScript`;
  if (!isForeign && response.type === 'cors')
    return `redirects to another origin. Pass ${response.url} itself`;
  return undefined;
}

/** Starts the built-in worker or the one at a URL, or takes the app's. `signal` ends the watch on it. */
export function loadWorker(source: WorkerSource, signal: AbortSignal): LoadingWorker {
  let worker: Worker;
  let url: URL | undefined;
  let isForeign = false;
  const isBuiltIn = typeof source === 'function';
  try {
    if (source instanceof Worker) worker = source;
    else if (isBuiltIn) worker = new source();
    else {
      url = new URL(source, document.baseURI);
      isForeign = url.protocol.startsWith('http') && url.origin !== origin;
      worker = new Worker(isForeign ? importerOf(url, signal) : source);
    }
  } catch (cause) {
    const reason = !isBuiltIn && !url ? `${String(source)} is not a URL` : textOf(cause);
    throw new GameStateError('worker-failed', `The worker could not be created: ${reason}`, {
      cause,
    });
  }

  let blocked: string | undefined;
  const onViolation = (violation: SecurityPolicyViolationEvent): void => {
    const { effectiveDirective, disposition, blockedURI } = violation;
    const isOurs = (isForeign ? 'blob' : (url?.href ?? blockedURI)).startsWith(blockedURI);
    if (effectiveDirective !== 'worker-src' || disposition !== 'enforce' || !isOurs) return;
    blocked = isForeign
      ? `is on another origin, so it must start from blob:, which the CSP forbids. Allow that in worker-src, or ${OWN_COPY}`
      : "is forbidden by the CSP's worker-src";
  };
  const onImportViolation = ({ data }: MessageEvent): void => {
    if (data === 'enforce') blocked = "is on another origin, which the CSP's script-src forbids";
  };
  document.addEventListener('securitypolicyviolation', onViolation, { signal });
  if (isForeign) worker.addEventListener('message', onImportViolation, { signal });

  const explain = async (event: Event): Promise<string> => {
    const { message } = event as Partial<ErrorEvent>;
    // The game reports it, so it is not also an uncaught error of the page's.
    if (worker !== source) event.preventDefault();
    if (isBuiltIn) return message ?? `Under a CSP without blob:, ${OWN_COPY}`;
    await new Promise((resolve) => setTimeout(resolve, VIOLATION_MS));
    const fault = blocked ?? (url && (await faultOfFile(url, isForeign)));
    const unexplained = url ? 'did not run as a classic script' : 'is missing, blocked or unsound';
    const otherwise = message ? `threw ${message}` : unexplained;
    return `${url ?? 'Its script'} ${fault ?? otherwise}`;
  };
  return { worker, explain };
}
