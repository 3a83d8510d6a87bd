/** The way to a value in a document: a key for each object, a position for each list. */
export type JsonPath = readonly (string | number)[];
