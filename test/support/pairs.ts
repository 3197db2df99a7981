import { Controller, HttpCode, Param, Post, Req } from '@nestjs/common';
import { AuthService, jwtGuard, type JwtGuardOptions, type TokenPair } from '../../src/index.js';
import { run, startApp, type AppOptions } from './app.js';
import { Browser } from './browser.js';
import { routesOf, scripts, type Script } from './routes.js';
import { ANN } from './users.js';

export const bearer = (token: string) => ({ authorization: `Bearer ${token}` });

export const partOf = (token: string, index: 0 | 1) =>
  JSON.parse(Buffer.from(token.split('.')[index]!, 'base64url').toString());

/** `run`'s route, for an app that cannot have those of routes.ts because it has no session guard. */
@Controller()
class RunRoute {
  constructor(private readonly auth: AuthService) {}

  @Post('run/:id')
  @HttpCode(200)
  async run(@Param('id') id: string, @Req() request: unknown) {
    await scripts.get(id)!(this.auth, request);
    return {};
  }
}

/** An app whose first guard is the jwtGuard `jwt`, with the steps of a token client. */
export async function startJwtApp(jwt: Partial<JwtGuardOptions<string, any>> = {}, options: AppOptions = {}) {
  const guards = { jwt: jwtGuard({ provider: 'users', ...jwt }), ...options.auth?.guards };
  const routes = 'web' in guards;
  const own = routes ? [] : [RunRoute, ...Object.keys(guards).map(routesOf)];
  const module = { ...options.module, controllers: [...own, ...(options.module?.controllers ?? [])] };
  const app = await startApp({ ...options, routes, module, auth: { ...options.auth, guards } });
  const client = (pair: TokenPair) => new Browser(app.url, bearer(pair.accessToken));
  return {
    ...app,
    client,
    grant: async (credentials: object = ANN, headers?: Record<string, string>) =>
      (await run(app.browser(headers), (auth) => auth.guard('jwt').attemptGrant(credentials))).result!,
    refresh: async ({ refreshToken }: Pick<TokenPair, 'refreshToken'>) =>
      (await run(app.browser(), (auth) => auth.guard('jwt').refresh(refreshToken))).result!,
    /** The user's id, or the status. */
    who: (pair: TokenPair) => client(pair).who('/jwt/me'),
    /** Runs `script` in a request with this pair's access token. */
    as: async <T>(pair: TokenPair, script: Script<T>) => (await run(client(pair), script)).result,
    heard: (type: string) => app.events.filter((event) => event.type === type),
  };
}
