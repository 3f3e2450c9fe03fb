// A framework whose services call TypeORM after an `await`, as Vendure's do.
exports.Service = class Service {
  constructor(users) {
    this.users = users;
  }

  async findOne(id) {
    await this.#authorize();
    return this.users.findOneBy({ id }); // finds
  }

  async create(name) {
    await this.#authorize();
    return this.users.save({ name });
  }

  /** With this many frames of its own between the application and TypeORM. */
  insertThrough(frames, user) {
    if (frames > 1) return this.insertThrough(frames - 1, user);
    return this.users.insert(user); // inserts
  }

  async awaitThrough(frames, user) {
    await this.#authorize();
    if (frames > 1) return await this.awaitThrough(frames - 1, user);
    return await this.users.insert(user);
  }

  /** Calls back with nothing of the application's below, as a server or a scheduler does. */
  dispatch(handler = () => this.findOne(1)) {
    return new Promise((resolve) => setImmediate(() => resolve(handler())));
  }

  greet(logger) {
    return this.dispatch(() => logger.info('hello'));
  }

  #authorize() {
    return new Promise((resolve) => setImmediate(resolve));
  }
};
