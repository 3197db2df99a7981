import { expect } from 'vitest';
import type { Browser, Reply } from '../../support/browser.js';

export const GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

/** A device that has asked for its codes. */
export async function askForCodes(client: Browser, fields: Record<string, string> = { client_id: 'tv' }) {
  const reply = await client.post('/device/code', new URLSearchParams(fields));
  expect(reply.status, reply.text).toBe(200);
  const { device_code, user_code } = reply.body as { device_code: string; user_code: string };
  const poll = () => client.post('/token', new URLSearchParams({ grant_type: GRANT, device_code }));
  return {
    reply,
    device_code,
    user_code,
    poll,
    page: `/device?user_code=${user_code}`,
    /** What a poll gives: `'a pair'`, the RFC's error, or another status. */
    hears: async () => heard(await poll()),
    approveAs: (user: Browser) => user.post('/device', { user_code }),
    refuseAs: (user: Browser) => user.post('/device', { user_code, _method: 'DELETE' }),
  };
}

export function heard({ status, body }: Reply): string | number {
  return status === 200 && body.access_token ? 'a pair' : status === 400 ? body.error : status;
}
