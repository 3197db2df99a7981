// A stand-in for each provider, written from its documentation. `provider()` gives our preset, pointed at it.
import { createHmac } from 'node:crypto';
import { jwtVerify } from 'jose';
import { apple, facebook, github, google, line, microsoft, oauth2, oidc } from '../../../src/social/index.js';
import { CLIENT, keyPair, StandIn, type Answer, type Call, type Fields } from './stand-in.js';

export const TENANTS = {
  contoso: '11111111-1111-4111-8111-111111111111',
  other: '22222222-2222-4222-8222-222222222222',
  personal: '9188040d-6c67-4c5b-b112-36a304b66dad',
};

function withPreset<O, P>(
  idp: StandIn,
  preset: (options: O) => P,
  defaults: Fields = { ...CLIENT, standIn: idp.url },
) {
  return Object.assign(idp, {
    provider: (options: Partial<O> = {}) => preset({ ...defaults, ...options } as O),
  });
}

const basicOf = ({ headers }: Call) =>
  decodeURIComponent(atob(headers.authorization?.replace('Basic ', '') ?? ''));
const isBasicClient = (call: Call) => basicOf(call) === `${CLIENT.clientId}:${CLIENT.clientSecret}`;
const orUnauthorized = (body: unknown): Answer => (body ? { body } : { status: 401, body: {} });

/** A plain OpenID Connect provider that a test can bend. `metadata` and `userinfo` are laid over its answers. */
export async function startOidc(host?: string) {
  const idp = Object.assign(await new StandIn('').start(host), {
    metadata: {} as Fields,
    userinfo: {} as Fields,
  });
  idp.issuer = idp.url;
  idp.account = { sub: 'ann-1', email: 'ann@example.com', email_verified: true, name: 'Ann Lee' };
  idp.routes['GET /.well-known/openid-configuration'] = () => ({
    body: {
      issuer: idp.issuer,
      authorization_endpoint: `${idp.url}/authorize`,
      token_endpoint: `${idp.url}/token`,
      userinfo_endpoint: `${idp.url}/userinfo`,
      jwks_uri: `${idp.url}/keys`,
      ...idp.metadata,
    },
  });
  idp.routes['GET /authorize'] = (call) => idp.authorize(call);
  idp.routes['POST /token'] = (call) =>
    idp.exchange(call, { isClient: isBasicClient(call) || idp.isClient(call) });
  idp.routes['GET /userinfo'] = (call) =>
    orUnauthorized(idp.bearer(call) && { ...idp.bearer(call), ...idp.userinfo });
  idp.routes['GET /keys'] = () => idp.jwks();
  return Object.assign(withPreset(idp, oidc, { ...CLIENT, issuer: idp.url }), {
    metadata: idp.metadata,
    userinfo: idp.userinfo,
  });
}

export async function startOAuth2(host?: string) {
  const idp = await new StandIn('https://chat.example').start(host);
  idp.account = { id: 7, mail: 'ann@example.com', confirmed: true, display: 'Ann Lee' };
  idp.routes['GET /authorize'] = (call) => idp.authorize(call);
  idp.routes['POST /token'] = (call) => {
    const grant = idp.isClient(call) && idp.redeem(call);
    if (!grant) return { status: 400, body: { error: 'invalid_grant' } };
    return { body: { access_token: idp.accessToken(CLIENT.clientId, grant.account), token_type: 'bearer' } };
  };
  idp.routes['GET /me'] = (call) => orUnauthorized(idp.bearer(call));
  return withPreset(idp, oauth2, {
    ...CLIENT,
    issuer: idp.issuer,
    authorizationUrl: `${idp.url}/authorize`,
    tokenUrl: `${idp.url}/token`,
    userUrl: `${idp.url}/me`,
    profile: (raw: Fields) => ({
      subject: raw.id,
      email: raw.mail,
      emailVerified: raw.confirmed,
      name: raw.display,
    }),
  });
}

export async function startGoogle(host?: string) {
  const idp = await new StandIn('https://accounts.google.com').start(host);
  idp.account = {
    sub: '1076915035',
    azp: CLIENT.clientId,
    email: 'ann@gmail.com',
    email_verified: true,
    name: 'Ann Lee',
  };
  idp.routes['GET /o/oauth2/v2/auth'] = (call) =>
    idp.authorize(call, { iss: idp.issuer, scope: call.params.scope, authuser: '0' });
  idp.routes['POST /token'] = (call) => idp.exchange(call);
  idp.routes['GET /oauth2/v3/certs'] = () => idp.jwks();
  return withPreset(idp, google);
}

export const microsoftAccount = (tid: string, claims: Fields = {}) => ({
  iss: `https://login.microsoftonline.com/${tid}/v2.0`,
  tid,
  oid: '00000000-0000-0000-66f3-3332eca7ea81',
  sub: 'differs-for-each-app',
  email: 'ann@example.com',
  name: 'Ann Lee',
  ...claims,
});

/** It lets any account in at any tenant's endpoint, so that only our own check keeps one out. */
export async function startMicrosoft(host?: string) {
  const idp = await new StandIn('https://login.microsoftonline.com/{tenantid}/v2.0').start(host);
  idp.account = microsoftAccount(TENANTS.contoso);
  for (const tenant of ['common', 'organizations', 'consumers', ...Object.values(TENANTS)]) {
    idp.routes[`GET /${tenant}/oauth2/v2.0/authorize`] = (call) =>
      idp.authorize(call, { session_state: 'any' });
    idp.routes[`POST /${tenant}/oauth2/v2.0/token`] = (call) => idp.exchange(call);
    idp.routes[`GET /${tenant}/discovery/v2.0/keys`] = () => idp.jwks({ issuer: idp.issuer });
  }
  return withPreset(idp, microsoft);
}

export async function startApple(host?: string) {
  const idp = await new StandIn('https://appleid.apple.com').start(host);
  const { privateKey, publicKey } = keyPair('apple-team', 'ES256');
  const seen = new Set<string>();
  idp.account = { sub: '001234.abcdef.0987', email: 'x7@privaterelay.appleid.com', email_verified: 'true' };
  idp.routes['GET /auth/authorize'] = (call) => {
    if (call.params.scope && call.params.response_mode !== 'form_post') return { status: 400 };
    const user = JSON.stringify({ name: { firstName: 'Ann', lastName: 'Lee' }, email: idp.account.email });
    const isFirst = !seen.has(idp.account.sub);
    seen.add(idp.account.sub);
    return idp.authorize(call, isFirst ? { user } : {});
  };
  idp.routes['POST /auth/token'] = async (call) => {
    const expected = {
      algorithms: ['ES256'],
      issuer: 'TEAM',
      subject: call.params.client_id,
      audience: idp.issuer,
    };
    const isClient = await jwtVerify(call.params.client_secret, publicKey, expected).then(
      ({ payload, protectedHeader }) =>
        protectedHeader.kid === 'KEY' && payload.exp! - payload.iat! <= 15_777_000,
      () => false,
    );
    return idp.exchange(call, { pkce: false, isClient });
  };
  idp.routes['GET /auth/keys'] = () => idp.jwks();
  const pem = privateKey.export({ type: 'pkcs8', format: 'pem' });
  return withPreset(idp, apple, {
    clientId: CLIENT.clientId,
    teamId: 'TEAM',
    keyId: 'KEY',
    privateKey: pem,
    standIn: idp.url,
  });
}

export async function startLine(host?: string) {
  const idp = await new StandIn('https://access.line.me', 'ES256').start(host);
  idp.account = { sub: 'U1234567890abcdef', email: 'ann@example.com', name: 'Ann Lee', amr: ['pwd'] };
  idp.routes['GET /oauth2/v2.1/authorize'] = (call) => idp.authorize(call);
  idp.routes['POST /oauth2/v2.1/token'] = (call) => idp.exchange(call, { secret: CLIENT.clientSecret });
  idp.routes['GET /oauth2/v2.1/certs'] = () => idp.jwks();
  return withPreset(idp, line);
}

/** `account.emails` is what /user/emails gives. Without it, the token may not read addresses. */
export async function startGitHub(host?: string) {
  const idp = await new StandIn('https://github.com/login/oauth').start(host);
  const emails = [
    { email: 'old@example.com', primary: false, verified: true },
    { email: 'ann@example.com', primary: true, verified: true },
  ];
  idp.account = { id: 583231, login: 'ann', name: 'Ann Lee', email: null, emails };
  idp.routes['GET /login/oauth/authorize'] = (call) => idp.authorize(call, { iss: idp.issuer });
  idp.routes['POST /login/oauth/access_token'] = (call) => {
    const grant = idp.redeem(call);
    let body: Fields = {
      error: idp.isClient(call) ? 'bad_verification_code' : 'incorrect_client_credentials',
    };
    if (grant && idp.isClient(call)) {
      body = {
        access_token: idp.accessToken(CLIENT.clientId, grant.account),
        token_type: 'bearer',
        scope: 'user:email',
      };
    }
    return { body: call.headers.accept === 'application/json' ? body : new URLSearchParams(body).toString() };
  };
  idp.routes['GET /user'] = (call) =>
    orUnauthorized(idp.bearer(call) && { ...idp.bearer(call), emails: undefined });
  idp.routes['GET /user/emails'] = (call) =>
    idp.bearer(call)?.emails ? { body: idp.bearer(call)!.emails } : { status: 404, body: {} };
  idp.routes[`POST /applications/${CLIENT.clientId}/token`] = (call) =>
    isBasicClient(call) && idp.tokens.get(call.params.access_token)?.clientId === CLIENT.clientId
      ? { body: { app: { client_id: CLIENT.clientId } } }
      : { status: 404, body: { message: 'Not Found' } };
  return withPreset(idp, github);
}

export async function startFacebook(host?: string, version = 'v24.0') {
  const idp = await new StandIn('https://www.facebook.com').start(host);
  const failure = { status: 400, body: { error: { message: 'Invalid', type: 'OAuthException', code: 190 } } };
  idp.account = {
    id: '10158000000000001',
    name: 'Ann Lee',
    email: 'ann@example.com',
    picture: { data: { url: 'https://cdn.example/ann' } },
  };
  idp.routes[`GET /${version}/dialog/oauth`] = (call) => idp.authorize(call);
  idp.routes[`POST /${version}/oauth/access_token`] = (call) => {
    const grant = idp.isClient(call) && idp.redeem(call);
    return grant
      ? {
          body: {
            access_token: idp.accessToken(CLIENT.clientId, grant.account),
            token_type: 'bearer',
            expires_in: 5_183_944,
          },
        }
      : failure;
  };
  idp.routes[`GET /${version}/me`] = (call) => {
    const token = call.headers.authorization?.replace('Bearer ', '') ?? '';
    const account = idp.bearer(call);
    if (
      !account ||
      call.params.appsecret_proof !== createHmac('sha256', CLIENT.clientSecret).update(token).digest('hex')
    )
      return failure;
    return {
      body: Object.fromEntries(
        (call.params.fields ?? 'id,name').split(',').map((name: string) => [name, account[name]]),
      ),
    };
  };
  idp.routes[`GET /${version}/debug_token`] = ({ headers, params }) => {
    if (headers.authorization !== `Bearer ${CLIENT.clientId}|${CLIENT.clientSecret}`) return failure;
    const token = idp.tokens.get(params.input_token);
    return {
      body: { data: { is_valid: Boolean(token), app_id: token?.clientId, user_id: token?.account.id } },
    };
  };
  idp.routes['GET /.well-known/oauth/openid/jwks/'] = () => idp.jwks();
  return withPreset(idp, facebook);
}

export const STAND_INS = {
  oidc: startOidc,
  oauth2: startOAuth2,
  google: startGoogle,
  microsoft: startMicrosoft,
  apple: startApple,
  line: startLine,
  github: startGitHub,
  facebook: startFacebook,
};
