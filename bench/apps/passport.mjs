import { promisify } from 'node:util';
import bcrypt from 'bcrypt';
import { RedisStore } from 'connect-redis';
import session from 'express-session';
import passport from 'passport';
import { Strategy } from 'passport-local';
import { SECRET } from './shared.mjs';

export async function define({ openLayer, redis, keyPrefix }) {
  const layer = await openLayer();
  return {
    imports: layer.imports,
    guard: { canActivate: (context) => context.switchToHttp().getRequest().isAuthenticated() },
    logIn: promisify(passport.authenticate('local', { failWithError: true })),
    setUp(app) {
      const users = layer.queries(app);
      async function verify(email, password) {
        const user = await users.withHash(email);
        return Boolean(user?.password && (await bcrypt.compare(password, user.password))) && user;
      }
      passport.use(
        new Strategy({ usernameField: 'email' }, (email, password, done) => {
          verify(email, password).then(
            (user) => done(null, user),
            (error) => done(error),
          );
        }),
      );
      passport.serializeUser((user, done) => done(null, user.id));
      passport.deserializeUser((id, done) => {
        users.byId(id).then(
          (user) => done(null, user),
          (error) => done(error),
        );
      });
      const store = redis ? new RedisStore({ client: redis, prefix: keyPrefix }) : layer.sessionStore();
      app.use(session({ store, secret: SECRET, resave: false, saveUninitialized: false }));
      app.use(passport.session());
    },
  };
}
