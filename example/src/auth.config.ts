import { accessTokenGuard, databaseProvider, entityProvider, jwtGuard, sessionGuard } from 'nestjs-gatehouse';
import { Member } from './member.entity.js';

/** A row of `admins`, a table that has no entity. */
export interface Admin {
  id: number;
  name: string;
  email: string;
}

export const authConfig = {
  default: 'web' as const,
  guards: {
    web: sessionGuard({
      provider: 'members',
      loginUrl: '/login',
      homeUrl: '/dashboard',
      // Here every admin may act as every member. A real app has a stricter rule.
      impersonation: { actorGuard: 'admin', allow: () => true },
    }),
    api: accessTokenGuard({ provider: 'members' }),
    app: jwtGuard({ provider: 'members' }),
    admin: sessionGuard({ provider: 'admins', loginUrl: '/admin/login', homeUrl: '/admin' }),
  },
  providers: {
    members: entityProvider({ entity: Member }),
    admins: databaseProvider<Admin>({ table: 'admins' }),
  },
};

// From here on, auth.user() is a Member and auth.guard('admin').user() is an Admin.
declare module 'nestjs-gatehouse' {
  interface AuthTypes {
    config: typeof authConfig;
  }
}
