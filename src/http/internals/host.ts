// Express 5 and Fastify 5 give the host with its port as `host`, and believe X-Forwarded-Host of a trusted proxy.
// Fastify 4 calls that `hostname`. Express 4 has nothing with the port, and warns when `host` is read.

interface Express4Request {
  app: { lazyrouter: unknown; get(setting: 'trust proxy fn'): (address: unknown, hop: number) => boolean };
  headers: Record<string, string | undefined>;
  socket: { remoteAddress?: string };
}

interface AnyRequest {
  app?: { lazyrouter?: unknown };
  raw?: object;
  host?: string;
  hostname?: string;
}

/** With its port. `undefined` for Node's own request. */
export function hostOf(native: object): string | undefined {
  const request = native as AnyRequest;
  if (request.app?.lazyrouter) return hostOnExpress4(native as Express4Request);
  return request.host ?? (request.raw && request.hostname);
}

function hostOnExpress4({ app, headers, socket }: Express4Request): string | undefined {
  const forwarded = headers['x-forwarded-host'];
  if (!forwarded || !app.get('trust proxy fn')(socket.remoteAddress, 0)) return headers.host || undefined;
  return forwarded.split(',')[0]!.trimEnd() || undefined;
}
