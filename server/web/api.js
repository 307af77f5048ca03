// Calls to the server. A request is {queries, targets, params}, and each side is {set} or
// {name, data}, where `data` is a file or pasted text.

/** A failure in words, with the server's code if it gave one. */
export class ApiError extends Error {
  constructor({ code, message }) {
    super(message);
    this.code = code;
  }
}

const SET_PARAMETERS = { queries: "query_set", targets: "target_set" };

let key = "";

export const hasKey = () => key !== "";

export function useKey(newKey) {
  key = newKey;
}

function refusal(status, text) {
  try {
    return new ApiError(JSON.parse(text).error);
  } catch {
    return new ApiError({ message: `The server answered with status ${status}.` });
  }
}

const lost = () =>
  new ApiError({ code: "cut", message: "The connection to the server failed before the end." });

const authorization = () => (key ? { Authorization: `Bearer ${key}` } : {});

/** What `read` makes of a successful reply. If `signal` aborts, its reason is thrown. */
export async function call(path, read, { method, signal } = {}) {
  try {
    const reply = await fetch(path, { method, signal, headers: authorization() });
    if (!reply.ok) throw refusal(reply.status, await reply.text());
    return await read(reply);
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof ApiError ? error : lost();
  }
}

export const asJson = (reply) => reply.json();

/** The request as it is sent: all its parameters, and its uploads as [part, side] in order. */
export function spellOut(request, format) {
  const params = { ...request.params };
  const uploads = [];
  for (const [part, setParameter] of Object.entries(SET_PARAMETERS)) {
    if (request[part].set) params[setParameter] = request[part].set;
    else uploads.push([part, request[part]]);
  }
  // E-values need the targets' size first. The server knows it if it holds them and the queries stream.
  const needsSize = params.max_evalue !== undefined || (format === "blast6" && !params.top);
  if (needsSize && !params.db_size && !request.targets.set) {
    uploads.reverse();
    params.stream = "queries";
  }
  return { params, uploads };
}

/** A browser refuses to read a file that has changed since it was chosen, and tells only this way. */
async function checkFiles(uploads) {
  for (const [, { name, data }] of uploads.filter(([, side]) => side.data instanceof File)) {
    await data.slice(0, 1).arrayBuffer().catch(() => {
      const message = `${name} has changed or moved since it was chosen. Choose it again.`;
      throw new ApiError({ code: "file_changed", message });
    });
  }
}

/**
 * Starts a job whose hits can be fetched in any format, and gives its id.
 * It uses XMLHttpRequest because fetch does not tell how far an upload is.
 */
export async function submit(request, { onUpload, signal }) {
  const { params, uploads } = spellOut(request);
  const body = new FormData();
  body.append("params", JSON.stringify({ ...params, any_format: true }));
  for (const [part, { name, data }] of uploads) body.append(part, new Blob([data]), name);
  await checkFiles(uploads);
  signal.throwIfAborted();

  const xhr = new XMLHttpRequest();
  xhr.upload.onprogress = ({ loaded, total }) => onUpload(loaded / total);
  signal.addEventListener("abort", () => xhr.abort());
  xhr.open("POST", "v1/screen");
  const headers = { Prefer: "respond-async", ...authorization() };
  for (const header of Object.entries(headers)) xhr.setRequestHeader(...header);
  await new Promise((resolve) => Object.assign(xhr, { onloadend: resolve }).send(body));

  if (xhr.status === 202) return JSON.parse(xhr.responseText).id;
  signal.throwIfAborted();
  if (xhr.status !== 0) throw refusal(xhr.status, xhr.responseText);
  await checkFiles(uploads);
  throw lost();
}
