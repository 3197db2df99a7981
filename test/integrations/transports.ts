import { ApolloDriver } from '@nestjs/apollo';
import { Controller, Get } from '@nestjs/common';
import { GraphQLModule, Query, Resolver } from '@nestjs/graphql';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Abilities, CurrentUser, OptionalAuth } from '../../src/index.js';
import { startApp, type AppOptions } from '../support/app.js';
import { guards } from './support.js';

@Controller()
class Shop {
  @Get('plain') plain(@CurrentUser() user: object) {
    return user;
  }

  @Get('able') @Abilities('orders') able(@CurrentUser() user: object) {
    return user;
  }

  @Get('optional') @OptionalAuth() optional(@CurrentUser('id') id: number | null) {
    return { id };
  }
}

@Resolver()
class Me {
  @Query(() => String) me(@CurrentUser('email') email: string) {
    return email;
  }
}

@WebSocketGateway()
class Chat {
  @SubscribeMessage('me') me(@CurrentUser('id') id: number) {
    return { event: 'answer', data: id };
  }
}

/** An app whose routes, resolver and gateway name no route guard. */
export function startTransports(auth: AppOptions['auth']) {
  return startApp({
    adapter: 'express',
    auth: { guards, ...auth },
    module: {
      imports: [GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true })],
      controllers: [Shop],
      providers: [Me, Chat],
    },
    before: (nest) => nest.useWebSocketAdapter(new IoAdapter(nest)),
  });
}
