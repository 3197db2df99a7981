// `npm run example:login`, while the example runs: logs in by a device code, and calls the API as that user.
import { setTimeout as sleep } from 'node:timers/promises';

const site = `http://localhost:${process.env.PORT || 3000}`;

const post = (path: string, fields: Record<string, string>) =>
  fetch(site + path, { method: 'POST', body: new URLSearchParams(fields) });

interface Codes {
  device_code: string;
  user_code: string;
  verification_uri_complete: string;
  expires_in: number;
  interval: number;
}

async function waitForToken({ device_code, expires_in, interval }: Codes): Promise<string> {
  const grant_type = 'urn:ietf:params:oauth:grant-type:device_code';
  for (const end = Date.now() + expires_in * 1000; Date.now() < end;) {
    await sleep(interval * 1000);
    const response = await post('/token', { grant_type, device_code }).catch(() => undefined);
    // An outage loses nothing, so ask again.
    if (!response || response.status > 400) continue;
    const answer = (await response.json()) as Record<string, string>;
    if (answer.access_token) return answer.access_token;
    if (answer.error === 'slow_down') interval += 5;
    else if (answer.error !== 'authorization_pending') throw new Error(answer.error_description);
  }
  throw new Error('The code has expired.');
}

async function main() {
  const asked = await post('/device/code', { client_id: 'Gatehouse CLI' }).catch(() => {
    throw new Error(`Nothing answers at ${site}. Run "npm start" first.`);
  });
  if (!asked.ok) throw new Error(`We got no code: ${await asked.text()}`);
  const codes = (await asked.json()) as Codes;
  console.log(`Open ${codes.verification_uri_complete} and check that it shows ${codes.user_code}.`);

  const headers = { authorization: `Bearer ${await waitForToken(codes)}` };
  const me = await fetch(`${site}/api/me`, { headers });
  console.log(`GET /api/me: ${me.status} ${await me.text()}`);
  // A real tool would keep the pair, and refresh it.
  await fetch(`${site}/token`, { method: 'DELETE', headers });
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
