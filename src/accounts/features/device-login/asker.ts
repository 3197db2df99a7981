import { isIP } from 'node:net';
import type { AuthRequest } from '../../../index.js';

export const MAX_CLIENT_ID = 60;

/** What we can tell a user of the device that asks. */
export interface Asker {
  clientId: string | null;
  userAgent: string | null;
  ip: string | null;
}

export function askerOf(request: AuthRequest, clientId: string | undefined): Asker {
  // Behind a proxy the address is a header's text, and may have a port.
  const ip = (request.ip ?? '').replace(/^\[|\].*|%.*|(?<=^[\d.]+):\d+$|^::ffff:/g, '');
  return {
    clientId: oneLine(clientId, MAX_CLIENT_ID),
    userAgent: oneLine(request.header('user-agent'), 256),
    ip: isIP(ip) ? ip : null,
  };
}

/** Without what could hide, turn round or overprint the words beside it. */
export function oneLine(text: string | null | undefined, max: number): string | null {
  const plain = (text ?? '')
    .replace(/\s+/g, ' ')
    .replace(/\p{C}/gu, '')
    .replace(/(\p{M}{2})\p{M}+/gu, '$1');
  const letters = Array.from(plain.trim());
  return letters.slice(0, max).join('') + (letters.length > max ? '…' : '') || null;
}
