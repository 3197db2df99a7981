import type { AddressInfo, Server } from 'node:net';
import { Controller, type INestMicroservice } from '@nestjs/common';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { firstValueFrom } from 'rxjs';
import { expect, it } from 'vitest';
import { CurrentUser, OptionalAuth, Public } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { cleanUp } from '../support/lifecycle.js';
import { NEST_10 } from '../support/nest.js';

@Controller()
class Jobs {
  @MessagePattern('plain')
  plain() {
    return 'done';
  }

  @MessagePattern('public')
  @Public()
  open() {
    return 'done';
  }

  @MessagePattern('optional')
  @OptionalAuth()
  optional(@CurrentUser() user: unknown) {
    return { user };
  }
}

it('refuses a microservice message under the global guard, and says what to do', async () => {
  const host = '127.0.0.1';
  let service!: INestMicroservice;
  await startApp({
    auth: { global: true },
    module: { controllers: [Jobs] },
    async before(nest) {
      const options = { transport: Transport.TCP, options: { host, port: 0 } };
      service = nest.connectMicroservice(options, { inheritAppConfig: true });
      await nest.startAllMicroservices();
    },
  });
  const server: Server = NEST_10 ? (service as any).server.server : service.unwrap();
  const { port } = server.address() as AddressInfo;
  const client = ClientProxyFactory.create({ transport: Transport.TCP, options: { host, port } });
  cleanUp(() => client.close());
  const send = (pattern: string) => firstValueFrom(client.send(pattern, {}));

  await expect(send('plain')).rejects.toMatchObject({
    code: 'unauthenticated',
    message: expect.stringContaining('Mark the handler @Public()'),
  });
  expect([await send('public'), await send('optional')]).toEqual(['done', { user: null }]);
});
