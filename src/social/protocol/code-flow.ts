import { hash } from 'node:crypto';
import type { ClientAuth } from '../../support/bundled/openid-client.js';
import { oauthFailure, refused, SocialException, wrongClient } from '../errors.js';
import type { Flow } from '../flows.js';
import type { SocialTokens } from '../social-user.js';
import { basic, objectFrom, objectOr, type Http } from './http.js';
import type { Credentials, Protocol, Server } from './protocol.js';

export function authorizationUrl(
  protocol: Protocol,
  server: Server,
  flow: Flow,
  extra: { scopes?: readonly string[]; params: Record<string, string> },
): string {
  const scopes = new Set([...protocol.scopes, ...(protocol.options.scopes ?? []), ...(extra.scopes ?? [])]);
  const url = new URL(server.authorization_endpoint);
  const params = {
    ...extra.params,
    response_type: 'code',
    client_id: protocol.options.clientId,
    redirect_uri: flow.callbackUrl,
    ...(scopes.size > 0 && { scope: [...scopes].join(' ') }),
    ...(protocol.sendsIdToken && { nonce: flow.nonce }),
    state: flow.state,
    code_challenge: hash('sha256', flow.verifier, 'base64url'),
    code_challenge_method: 'S256',
  };
  for (const [name, value] of Object.entries(params)) url.searchParams.set(name, value);
  // Apple does not read "+" as a space. A real plus is already %2B.
  url.search = url.search.replaceAll('+', '%20');
  return url.href;
}

/** Checks the callback's parameters, `iss` among them, and exchanges its code. */
export async function exchangeCode(
  http: Http,
  protocol: Protocol,
  flow: Flow,
  callback: URLSearchParams,
): Promise<SocialTokens> {
  const client = await import('../../support/bundled/openid-client.js');
  const server = await protocol.server(http);
  const named = callback.get('iss');
  const issuer = named && protocol.isIssuer?.(named) ? named : server.issuer;
  const { clientId } = protocol.options;
  const authenticate = clientAuth(clientId, await protocol.credentials(http));
  const config = new client.Configuration({ ...server, issuer }, clientId, undefined, authenticate);
  // Each endpoint has been checked already, and is on HTTPS or on loopback.
  client.allowInsecureRequests(config);

  let idToken: string | undefined;
  config[client.customFetch] = async (url, { method, headers, body }) => {
    const answer = await http.send(url, { method, headers, body: body as URLSearchParams });
    // First, because a 401 need not be JSON.
    const refusal = wrongClient(answer.status, objectOr(answer.body).error);
    if (refusal) throw refusal;
    const { id_token, ...rest } = objectFrom(url, answer.body);
    // GitHub's errors come with status 200.
    if (rest.error || answer.status >= 400) throw oauthFailure('token endpoint', rest.error);
    // The library knows one issuer for each provider and no HS256 signature, so IdTokens verifies this token.
    if (typeof id_token === 'string') idToken = id_token;
    return Response.json(rest);
  };

  try {
    const tokens = await client.authorizationCodeGrant(config, new URL(`${flow.callbackUrl}?${callback}`), {
      expectedState: flow.state,
      pkceCodeVerifier: flow.verifier,
    });
    const { access_token: accessToken, refresh_token: refreshToken, expires_in: expiresIn } = tokens;
    return { accessToken, refreshToken, expiresIn, idToken };
  } catch (error) {
    if (error instanceof client.AuthorizationResponseError) throw oauthFailure('callback', error.error);
    // Keep only the library's own sentence: its errors also carry the code and the tokens.
    const { cause, message } = error as Error;
    if (cause instanceof SocialException) throw cause;
    throw refused(cause instanceof Error ? cause.message : message);
  }
}

/** The library's own Basic also escapes "-", "_" and ".", which many providers do not undo. */
function clientAuth(clientId: string, { method, secret }: Credentials): ClientAuth {
  return (_server, _client, body, headers) => {
    if (secret && method === 'basic') return headers.set('authorization', basic(clientId, secret));
    body.set('client_id', clientId);
    if (secret) body.set('client_secret', secret);
  };
}
