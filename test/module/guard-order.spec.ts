import { Controller, Get, type ExecutionContext } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { expect, it } from 'vitest';
import { AuthGuard, Public } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { ANN } from '../support/users.js';

@Controller()
class Pages {
  @Get('closed') closed() {}
  @Get('open') @Public() open() {}
}

it("a route guard among the app's global guards runs in its place, and honours @Public()", async () => {
  const seen: unknown[] = [];
  const noting = (name: string) => ({
    provide: APP_GUARD,
    useValue: {
      canActivate: (context: ExecutionContext) =>
        seen.push([name, context.switchToHttp().getRequest().user?.email]) > 0,
    },
  });
  const plain = await startApp();
  const providers = [noting('limiter'), { provide: APP_GUARD, useClass: AuthGuard('web') }, noting('roles')];
  const app = await startApp({ dataSource: plain.dataSource, module: { controllers: [Pages], providers } });
  const ann = Object.assign(await plain.login(), { url: app.url });
  const json = { accept: 'application/json' };
  const replies = [
    await app.browser(json).get('/closed'),
    await ann.get('/closed'),
    await app.browser(json).get('/open'),
  ];
  expect(replies.map(({ status }) => status)).toEqual([401, 200, 200]);
  expect(seen.slice(0, 3)).toEqual([
    ['limiter', undefined],
    ['limiter', undefined],
    ['roles', ANN.email],
  ]);
});
