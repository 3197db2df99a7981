import type { TLSSocket } from 'node:tls';
import { AuthException, logger } from '../../support/errors.js';
import type { NodeRequest } from '../request/node-request.js';

/** What the app believes of a proxy in front of it, and what we say when that looks wrong. */
export class ProxyTrust {
  private warned = false;

  /** `proxy` is express-session's option. */
  constructor(private readonly proxy?: boolean) {}

  /** As express-session judges it, since that decides whether its cookie is sent. */
  isSecure(request: NodeRequest): boolean {
    if ((request.socket as TLSSocket).encrypted) return true;
    if (this.proxy === undefined) return request.secure === true;
    return this.proxy && forwarded(request, 'x-forwarded-proto') === 'https';
  }

  assertSecure(request: NodeRequest): void {
    if (this.isSecure(request)) return;
    const message =
      'The session cookie is secure, but this request does not look like HTTPS, so no cookie would be set. ' +
      "Behind a proxy, set Express's 'trust proxy', Fastify's trustProxy, or AuthModule's session: { proxy: true }.";
    logger.error(message);
    throw new AuthException('insecure_connection', message);
  }

  /** Once. `ip` is the address that the app takes for the client's. */
  warnIfUntrusted(request: NodeRequest, ip: string | undefined): void {
    const client = forwarded(request, 'x-forwarded-for') ?? forwarded(request, 'x-real-ip');
    if (this.warned || !client || client === ip || ip !== request.socket.remoteAddress) return;
    this.warned = true;
    logger.warn(
      'A login came with X-Forwarded-For from a proxy that the app does not trust. Behind a proxy, all visitors share ' +
        "its address and its throttle limit, and cookies lack Secure, until you set Express's 'trust proxy' or Fastify's trustProxy.",
    );
  }
}

/** The first value of a header that proxies append to. */
function forwarded(request: NodeRequest, name: string): string | undefined {
  return request.headers[name]?.toString().split(',')[0]?.trim().toLowerCase();
}
