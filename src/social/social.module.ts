import { Module, type DynamicModule, type FactoryProvider, type ModuleMetadata } from '@nestjs/common';
import { AuthService, AuthStore, Keyring } from '../index.js';
import { Social, type SocialOptions } from './social.js';

export interface SocialModuleAsyncOptions extends Pick<ModuleMetadata, 'imports'> {
  inject?: FactoryProvider['inject'];
  useFactory: FactoryProvider<SocialOptions>['useFactory'];
}

function provideSocial({ inject = [], useFactory }: SocialModuleAsyncOptions): FactoryProvider<Social> {
  return {
    provide: Social,
    inject: [AuthService, Keyring, AuthStore, ...inject],
    useFactory: async (auth: AuthService, keys: Keyring, store: AuthStore, ...args: unknown[]) =>
      new Social(await useFactory(...args), auth, keys, store),
  };
}

/** Makes `Social` injectable in an app that has its own controllers. It adds no route. */
@Module({})
export class SocialModule {
  static forRoot(options: SocialOptions): DynamicModule {
    return SocialModule.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: SocialModuleAsyncOptions): DynamicModule {
    const { imports } = options;
    return {
      module: SocialModule,
      global: true,
      imports,
      providers: [provideSocial(options)],
      exports: [Social],
    };
  }
}
