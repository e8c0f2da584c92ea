/** The command line asks for something that cannot be done. Its message is all that the user needs. */
export class UsageError extends Error {}
