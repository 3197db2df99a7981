// A data layer, as Passport's app and Gatehouse's use it. `provider` gets a loader of the package's entries.
import { DataSource } from 'typeorm';
import { typeOrm, User } from '../shared.mjs';

export function open({ postgresUrl }) {
  return {
    imports: [typeOrm(postgresUrl)],
    provider: (load) => load('.').entityProvider({ entity: User }),
    queries(app) {
      const users = app.get(DataSource).getRepository(User);
      return {
        byId: (id) => users.findOneBy({ id }),
        withHash: (email) => users.findOne({ where: { email }, select: { id: true, password: true } }),
      };
    },
  };
}
